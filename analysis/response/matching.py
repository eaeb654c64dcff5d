"""Settles how each pollutant's instrument answers beside CO₂'s: from the settings, or from the plumes."""

from dataclasses import dataclass, replace

from ...core.analysis_settings import AnalysisSettings
from ..detect.passages import Passages
from ..excess.periods import PeriodFit, comes_in_periods, fit_periods
from ..prepare.grid import Grid, Signal
from ..results import Response
from ..traces import CO2
from .fit import blur_for, fit_response
from .problem import Fit
from .transfer import Slowing

_FOLLOWING = 0.5
"""A response is believed when it explains this share of the variance."""


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Match:
    """A pollutant's signal, moved by whole samples to be in step with CO₂, and what remains between them."""

    signal: Signal
    fit: Fit
    response: Response
    periods: PeriodFit | None = None
    """For an instrument that gives period means. `fit` then holds no more than a blur."""

    def slowness(self, *, of_co2: bool) -> float:
        """Return by how many samples that channel is the slower, or 0."""
        return self.fit.slowing.mean_response if self.fit.slowing.co2_is_slower == of_co2 else 0.0


def match(
    grid: Grid,
    passages: Passages,
    co2: Signal,
    signal: Signal,
    *,
    channel: str,
    lag_s: float,
    settings: AnalysisSettings,
) -> Match:
    """Return the match for a signal that has been moved back by its lag, rounded to whole samples."""
    blur, moved_s = blur_for(passages, co2, signal), grid.whole_steps_s(lag_s)
    if comes_in_periods(grid, passages, signal):
        periods = fit_periods(grid, passages, co2, signal)
        response = Response(
            lag_s=lag_s,
            delay_s=moved_s + grid.step_s * (periods.timing.delay - signal.interval / 2),
            time_constant_s=grid.step_s * (periods.timing.mixing + signal.interval / 2),
            slower=channel,
            source="fitted" if periods.follows else "none",
        )
        return Match(signal=signal, fit=_unknown(blur), response=response, periods=periods)
    known = _known(grid, channel, blur, moved_s, settings)
    fit = fit_response(grid, passages, co2, signal, known=known) if len(passages) else None
    if known is not None:
        if None not in (settings.of(CO2).delay_s, settings.of(channel).delay_s) or fit is None:
            fit = Fit(slowing=known, unexplained=0.0, ratio=fit.ratio if fit else 0.0, ratio_error=0.0)
    elif fit is None or fit.unexplained > 1 - _FOLLOWING or fit.ratio <= 0:
        fit = _unknown(blur)
    slowing = fit.slowing
    response = Response(
        lag_s=lag_s,
        delay_s=moved_s + grid.step_s * slowing.delay * (-1 if slowing.co2_is_slower else 1),
        time_constant_s=slowing.mean_response * grid.step_s,
        slower=CO2 if slowing.co2_is_slower else channel,
        source="settings" if known else "fitted" if fit.ratio else "none",
    )
    return Match(signal=signal, fit=fit, response=response)


def _unknown(blur: float) -> Fit:
    """Return a wide blur, which alone makes two channels alike when nothing is known of them."""
    return Fit(slowing=Slowing(co2_is_slower=False, blur=2 * blur), unexplained=1.0, ratio=0.0, ratio_error=0.0)


def _known(grid: Grid, channel: str, blur: float, moved_s: float, settings: AnalysisSettings) -> Slowing | None:
    """Return the slowing that two stated time constants give, with the stated delays if there are any."""
    co2, other = settings.of(CO2), settings.of(channel)
    if co2.time_constant_s is None or other.time_constant_s is None:
        return None
    fast_s, slow_s = sorted((co2.time_constant_s, other.time_constant_s))
    slowing = Slowing(
        co2_is_slower=co2.time_constant_s > other.time_constant_s,
        blur=blur,
        mixing=slow_s / grid.step_s,
        own_mixing=fast_s / grid.step_s,
        centre=0.3 * (slow_s - fast_s) / grid.step_s,
    )
    if co2.delay_s is None or other.delay_s is None:
        return slowing
    delay_s = (other.delay_s - co2.delay_s - moved_s) * (-1 if slowing.co2_is_slower else 1)
    return replace(slowing, centre=(delay_s + slow_s - fast_s) / grid.step_s)
