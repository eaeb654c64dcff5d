"""Warnings about a finished analysis: what a careful reader of its tables would have noticed."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...core.channels import CHANNELS
from ...core.species import SPECIES, Species
from ..results import FLAG_MEANINGS, METHODS, Analysis, Estimate, Flag, Measurement, Method
from ..traces import CO2

_DISAGREEMENT = 0.15
_MANY_OUTLIERS = 5


def review(analysis: Analysis) -> Iterator[str]:
    """Yield the warnings for each species."""
    if not (analysis.ef_per_ratio or analysis.sizes or analysis.filters):
        yield "Only CO₂ was read, so there is no emission factor. Add the file of a pollutant, such as particles."
    if not analysis.plumes:
        return
    if lost := Counter(plume.origin.status for plume in analysis.plumes if plume.origin and plume.ship is None):
        yield (
            f"Of {len(analysis.plumes):,} plumes, {lost['ambiguous']:,} could be from more than one ship and "
            f"{lost['none']:,} from none in the AIS. They are in no ship's result, nor in the mean."
        )
    for name in analysis.ef_per_ratio:
        species = SPECIES[name]
        for check in (_unmeasured, _not_following, _disagreement, _several_sources, _above_the_limit, _saturated):
            if text := check(analysis, species):
                yield f"{species.label}: {text}"


def _measurements(analysis: Analysis, species: Species) -> list[Measurement | None]:
    return [plume.measurements[analysis.method].get(species.name) for plume in analysis.plumes]


def _accepted_factors(analysis: Analysis, species: Species) -> list[Estimate]:
    return [one.ef for one in _measurements(analysis, species) if one and one.accepted]


def _unmeasured(analysis: Analysis, species: Species) -> str | None:
    if species.name in analysis.summary or not analysis.ships:
        return None
    measurements = _measurements(analysis, species)
    flags = Counter(flag for found in measurements if found for flag in found.flags if flag != Flag.OVERLAP)
    if not flags:
        return "no emission factor, since it has no readings in any plume."
    flag, count = flags.most_common(1)[0]
    return f"no emission factor, since no plume is usable. In {count} of {len(measurements)}, {FLAG_MEANINGS[flag]}."


def _not_following(analysis: Analysis, species: Species) -> str | None:
    if analysis.responses[species.name].source != "none" or species.name not in analysis.summary:
        return None
    return (
        "it does not follow CO₂ closely enough to match the two responses. Either there is little of it in "
        "the exhaust, it has other sources, or the clocks differ (--tz, --clock-offset)."
    )


def _disagreement(analysis: Analysis, species: Species) -> str | None:
    matched = analysis.by_method["matched"].get(species.name)
    if matched is None or matched.low <= 0:
        return None
    others: dict[Method, float] = {}
    for method in METHODS:
        other = analysis.by_method[method].get(species.name)
        if other and abs(other.value / matched.value - 1) > _DISAGREEMENT:
            others[method] = other.value / matched.value - 1
    if not others:
        return None
    differences = " and ".join(
        f"{method} is {abs(share):.0%} {'above' if share > 0 else 'below'}".replace("%", " %")
        for method, share in others.items()
    )
    reasons = [_why(analysis, species, method, share) for method, share in others.items()]
    return f"the methods disagree: {differences} matched. {' '.join(dict.fromkeys(reasons))}"


def _why(analysis: Analysis, species: Species, method: Method, share: float) -> str:
    response, plumes = analysis.responses[species.name], analysis.plumes
    width_s = np.median([(plume.end - plume.start).total_seconds() for plume in plumes])
    unlike = response.time_constant_s > 0.03 * width_s
    if method == "gaussian" and unlike and (share > 0) == (response.slower == CO2):
        return (
            f"The {CHANNELS[response.slower].label} instrument is about {response.time_constant_s:.1f} s slower, "
            f"which flattens its peaks, so peak heights {'overstate' if share > 0 else 'understate'} the ratio."
        )
    if method == "area" and sum(Flag.OVERLAP in plume.flags for plume in plumes) > len(plumes) / 4:
        return "Plumes run into one another, so areas and their backgrounds are hard to part."
    counts = {
        sum(
            found.accepted and Flag.OUTLIER not in found.flags
            for plume in plumes
            if (found := plume.measurements[name].get(species.name))
        )
        for name in ("matched", method)
    }
    if len(counts) > 1:
        return "The methods could use different plumes, and the plumes differ."
    if method == "gaussian":
        return "The peaks are not Gaussian in the same way in both channels."
    return "Areas lean on the background far from the peak, where the channels differ."


def _several_sources(analysis: Analysis, species: Species) -> str | None:
    return _mixed_sources(analysis, species) or _many_outliers(analysis, species)


def _many_outliers(analysis: Analysis, species: Species) -> str | None:
    """Where most ships burn the same fuel, the outlier test removes the few that do not."""
    found = analysis.regressions[analysis.method].get(species.name)
    if found is None or len(found.outliers) < _MANY_OUTLIERS:
        return None
    kept, whole = found.without_outliers.value, found.all.value
    if abs(whole - kept) <= _DISAGREEMENT * abs(kept):
        return None
    return (
        f"{len(found.outliers):,} of {found.all.n:,} plumes were left out as outliers, and with them the factor is "
        f"{whole:.3g} {species.ef_unit}, not {kept:.3g}. If there are several sources, use each plume's own, or give "
        "AIS or --many-ships."
    )


def _mixed_sources(analysis: Analysis, species: Species) -> str | None:
    factors = _accepted_factors(analysis, species)
    if len(factors) < 5 or len(analysis.ships) != 1:
        return None
    low, middle, high = np.quantile([ef.value for ef in factors], [0.25, 0.5, 0.75])
    if high - low < max(0.5 * abs(middle), float(np.median([ef.high - ef.low for ef in factors]))):
        return None
    return (
        f"the plumes differ by more than their errors (the middle half spans {low:.3g} to {high:.3g} "
        f"{species.ef_unit}), as several sources do. "
        "The summary then leans to the strongest plumes: use each plume's own, or give AIS or --many-ships."
    )


def _above_the_limit(analysis: Analysis, species: Species) -> str | None:
    """Strong plumes with none of a pollutant can flatten the line while weak ones are full of it."""
    if len(analysis.ships) != 1 or species.name not in analysis.ships[0].below_detection:
        return None
    limit = analysis.ships[0].detection_limit[species.name]
    factors = _accepted_factors(analysis, species)
    above = [ef.value for ef in factors if ef.low > limit]
    if len(above) < max(2, 0.025 * len(factors)):  # what 95 % intervals could give by chance
        return None
    return (
        f"the detection limit does not hold for every source: {len(above)} of {len(factors)} plumes are clearly above "
        f"it, at a median of {np.median(above):.3g} {species.ef_unit}. Use each plume's own, or give AIS or "
        "--many-ships."
    )


def _saturated(analysis: Analysis, species: Species) -> str | None:
    found = _measurements(analysis, species)
    count = sum(Flag.SATURATION in one.flags for one in found if one)
    if not count or species.name not in analysis.summary:
        return None
    return f"{count} of {len(found)} plumes reached the top of an instrument's range and are not in the result."
