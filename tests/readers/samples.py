"""Small files of several formats, and helpers that write them."""

import io
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import xlwt

MDF = """MTrackJ 1.5.1 Data File
Displaying true true true 1 2 0 0 100 6 0 0 0 2 1 12 0 true true false false
Offset 0 0 0 0 0
Origin 5.0 5.0 1.0 1.0 1.0
Assembly 1 FF0000
Cluster 1 FF0000
Track 1 00FF00 true
Point 1 10.5 20.0 1.0 1.0 1.0
Point 2 11.5 22.0 1.0 2.0 1.0
Cluster 2
Track 1
Point 1 30.0 40.0 1.0 3.0 1.0
Point 2 33.0 44.0 1.0 5.0 1.0
End of MTrackJ Data File
"""
PROSE = "format ({}wise): Frame1 row n+1: (y(tn) x(tn) z(tn)), row n+1: (y(t(n+1)) x(t(n+1)))\n"
COLUMNS = (
    "1.00 0.00 0.00 4.00 0.00 0.00\n2.5 3 1 6 7 1\n4.5 5 1 8 9 1\n0 0 0 10 11 1\n0 0 0 0 0 0\n"
)
ROWS = "1 2.5 3 1 4.5 5 1 0 0 0\n4 6 7 1 8 9 1 10 11 1\n"

ICY = """<?xml version="1.0"?>
<root><trackfile version="1"/>
<trackgroup><track id="-1">
<detection t="0" x="1" y="2" z="-1" type="1"/>
<detection t="1" x="2" y="3" z="-1" type="2"/>
<detection t="2" x="3" y="4" z="0" type="1"/>
</track></trackgroup>
<trackgroup><track id="-1">
<detection t="3" x="7" y="8" z="0"/>
</track></trackgroup></root>
"""


CSV = b"track,frame,x,y\n1,0,1.5,2\n1,1,2.5,4\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    return stream.getvalue()


SPOTS = [["track", "frame", "x", "y"], [7, 0, 1.5, 2], [7, 1, 2.5, 4]]


def write_workbook(target, kind, sheets):
    book = xlwt.Workbook() if kind == "xls" else openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.add_sheet(title) if kind == "xls" else book.create_sheet(title)
        for i, row in enumerate(rows):
            if kind == "xlsx":
                sheet.append(row)
                continue
            for j, cell in enumerate(row):
                is_time = isinstance(cell, datetime | time | timedelta)
                value = cell / timedelta(days=1) if isinstance(cell, timedelta) else cell
                sheet.write(i, j, value, xlwt.easyxf("", "[h]:mm:ss" if is_time else None))
    book.save(target)


def session(edges, shown):
    frames = {1: 0, 2: 1, 3: 2, 4: 2, 5: 3, 6: 0, 7: 2, 8: 0, 9: 1, 10: 5}
    spots = "".join(
        f'<Spot ID="{i}" FRAME="{f}" POSITION_T="{2 * f}" POSITION_X="{i}" POSITION_Y="{i * i}" POSITION_Z="0"/>'
        for i, f in frames.items()
    )
    tracks = "".join(
        f'<Track TRACK_ID="{k}">'
        + "".join(f'<Edge SPOT_SOURCE_ID="{a}" SPOT_TARGET_ID="{b}"/>' for a, b in track)
        + "</Track>"
        for k, track in enumerate(edges)
    )
    visible = "".join(f'<TrackID TRACK_ID="{k}"/>' for k in shown)
    return (
        '<?xml version="1.0" encoding="UTF-8"?><TrackMate><Model spatialunits="µm" timeunits="min">'
        f"<AllSpots>{spots}</AllSpots><AllTracks>{tracks}</AllTracks><FilteredTracks>{visible}"
        '</FilteredTracks></Model><ImageData pixelwidth="0.2" pixelheight="0.2"/></TrackMate>'
    )


EDGES = [[(2, 1), (2, 3), (2, 4), (4, 5)], [(6, 7)], [(8, 9)]]
