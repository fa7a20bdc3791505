"""The words of the notices about a comparison."""

from .templates import Facts, Template, either


def _literal(name: str) -> str:
    """Return a name of the user's, in which a template must not take braces for a field."""
    return name.replace("{", "{{").replace("}", "}}")


def _few_tracks(facts: Facts) -> str:
    cells = (f"{source} in {condition} ({count})" for source, condition, count in facts["cells"])
    return (
        "These recordings have under {fewest} usable tracks, so they have no values of their own "
        f"and do not count in the tests: {_literal('; '.join(cells))}."
    )


def _kinds_differ(facts: Facts) -> str:
    found = (f"{name}: {' and '.join(kinds) or 'none'}" for name, kinds in facts["kinds"].items())
    return (
        "Fitted alone, the conditions differ in the kinds of motion found beside diffusion "
        f"({_literal('; '.join(found))}). The study describes all in one way."
    )


def _left_out(facts: Facts) -> str:
    cells = (f"{source} of {condition}" for condition, source in facts["left_out"])
    return f"Left out by choice: {_literal('; '.join(cells))}. Say why when you publish."


def _undetermined(facts: Facts) -> str:
    words = {
        "molecule_share": "the shares",
        "D_apparent": "D",
        "alpha": "α",
        "confinement_sd": "the well",
        "speed": "the speed",
    }
    listed = " and ".join(words[number] for number in facts["numbers"])
    return (
        f"{{name}}: other assumptions leave {listed} undetermined. The table's interval holds "
        "for the study's model alone."
    )


_MSD_DISAGREES = (
    "From {first} to {second}, the fitted MSD changes ×{fitted:.2g} but the measured {name} "
    "×{measured:.2g}. That includes bound molecules and localisation error: report both."
)


ABOUT_A_COMPARISON: dict[str, Template] = {
    "few_tracks": _few_tracks,
    "one_replicate_each": (
        "Each condition comes from one replicate, so its cells are the units. A difference may be "
        "between days or dishes, not conditions. Repeat the experiment."
    ),
    "single_replicate": either(
        "others_have_more",
        if_true=(
            "Only one replicate stands behind {conditions:, :}, which is taken to vary as those of "
            "the others do. It may be an odd one. Record several for each."
        ),
        if_false=(
            "Only one replicate stands behind {conditions:, :}, so tracks are the unit. A "
            "difference may be between cells, not conditions. Record several for each."
        ),
    ),
    "single_file": either(
        "others_have_more",
        if_true=(
            "Only one recording stands behind {conditions:, :}, which is taken to vary as those of "
            "the others do. It may be an odd one. Record several for each."
        ),
        if_false=(
            "Only one recording stands behind {conditions:, :}, so tracks are the unit. A "
            "difference may be between cells, not conditions. Record several for each."
        ),
    ),
    "immobile_differs": (
        "Only some conditions have an immobile fraction. Means are of mobile particles, so they "
        "may cover different particles; and short tracks can hide slow motion."
    ),
    "kinds_differ": _kinds_differ,
    "population_lacking": (
        "{name} hardly has population {populations: and :}, so only its share was fitted there, "
        "with its motion held at that of the study."
    ),
    "undetermined_in_study": _undetermined,
    "populations_like_cells": (
        "Populations {populations: and :} differ no more than the cells of one condition do, and "
        "may not be real. Their mean is compared, and not their shares."
    ),
    "msd_disagrees": _MSD_DISAGREES,
    "msd_disagrees_elsewhere": _MSD_DISAGREES,
    "alpha_disagrees": (
        "From {first} to {second}, the fitted α changes by {fitted:+.2f} but the measured one by "
        "{measured:+.2f}. That includes bound molecules and localisation error: report both."
    ),
    "lag_not_measured": (
        "The MSD is compared at {lag:.3g} {unit}, which is outside the lags of {conditions:, :}, "
        "so it is extrapolated. Choose another lag, or none {cure}."
    ),
    "cells_left_out": _left_out,
}
