"""Writers for the layouts of particular programs. Each takes a table of `helpers.walks`."""

import numpy as np
import pandas as pd
import scipy.io
from readers.samples import write_workbook


def _axes(table):
    return [axis for axis in "xyz" if axis in table]


def savetxt(path, table):
    np.savetxt(path, table, header=" ".join(table))


def btrack(path, table):
    columns = {"ID": table["particle"], "t": table["frame"], "x": table["x"], "y": table["y"]}
    columns |= {"z": table.get("z", 0), "parent": 1, "root": 1, "state": 5, "generation": 0}
    pd.DataFrame(columns | {"dummy": 0}).astype(float).to_csv(path, sep=" ", index=False)


def mastodon(path, table):
    lines = [
        "Label,ID,Spot frame,Spot position,,,Spot track ID",
        ",, ,X,Y,Z, ",
        ",,,(pixel),(pixel),(pixel),",
    ]
    for row in table.assign(z=table.get("z", 0.0)).itertuples():
        lines.append(f"{row.Index},{row.Index},{row.frame},{row.x},{row.y},{row.z},{row.particle}")
    path.write_text("\n".join(lines) + "\n")


def _icy_rows(table):
    rows = []
    for number, track in table.assign(z=table.get("z", -1)).groupby("particle"):
        rows += [[], ["track #", int(number)], [None, None, "t", "x", "y", "z", "virtual"]]
        rows += [[None, None, r.frame, r.x, r.y, r.z, 0] for r in track.itertuples()]
        rows.append([None, None, int(track["frame"].max()) + 1, 1.0, 1.0, -1, 1])
    return rows


def icy_excel(path, table):
    with path.open("wb") as stream:
        write_workbook(stream, "xls", {"Tracks": _icy_rows(table)})


def icy_text(path, table):
    pd.DataFrame(_icy_rows(table)).to_csv(path, header=False, index=False)


def rapidstorm(path, table):
    def field(name, unit):
        return f'<field identifier="{name}" unit="{unit}" />'

    places = [field(f"Position-{n}-0", "nanometer") for n in range(len(_axes(table)))]
    inner = "".join(
        [field("Amplitude-0-0", "A/D count"), *places, field("ImageNumber-0-0", "frame")]
    )
    lines = [f"# <localizations>{places[0]}<localizations>{inner}</localizations></localizations>"]
    for _, track in table.groupby("particle"):
        spots = track.assign(amplitude=900)[["amplitude", *_axes(table), "frame"]].to_numpy()
        lines.append(" ".join(map(str, [track["x"].mean(), len(track), *spots.ravel()])))
    path.write_text("\n".join(lines) + "\n")


def diatrack(path, table):
    table = table.assign(number=table.groupby("frame").cumcount() + 1, z=table.get("z", 1.01))
    table["next"] = table.groupby("particle")["number"].shift(-1).fillna(0)
    frames = np.empty(table["frame"].max(), object)
    names = {"RefinedCooX": "x", "RefinedCooY": "y", "RefinedCooZ": "z", "Successor": "next"}
    for index in range(len(frames)):
        spots = table[table["frame"] == index + 1]
        fields = {name: spots[column].to_numpy() for name, column in names.items()}
        frames[index] = fields if len(spots) else np.zeros((0, 0))
    with path.open("wb") as stream:
        scipy.io.savemat(stream, {"tracks": frames, "colormap": np.eye(16, 3)})


def parquet(path, table):
    table.set_index("particle").to_parquet(path)


def feather(path, table):
    table.to_feather(path)


WRITERS = [savetxt, btrack, mastodon, icy_excel, icy_text, rapidstorm, diatrack, parquet, feather]
