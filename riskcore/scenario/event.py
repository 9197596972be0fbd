"""Make a scenario's event: from a rupture, an outside event, or a run's sample."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from riskcore._arrays import Bools, Floats, Ints
from riskcore._errors import InputError, suggest
from riskcore.fragility.curves import Latents
from riskcore.fragility.mechanism import CHOSEN
from riskcore.hazard.correlation import Correlation
from riskcore.hazard.ground_motion.model import Motion
from riskcore.hazard.hazard_model import Hazard
from riskcore.hazard.ruptures import Sites
from riskcore.hazard.sources.base import Span
from riskcore.hazard.sources.fault import Fault
from riskcore.hazard.sources.linked import LinkedSections
from riskcore.inputs.assets import Assets
from riskcore.risk.estimate import Estimate
from riskcore.scenario.findings import Findings
from riskcore.simulation.earthquakes import Earthquakes, Prediction
from riskcore.simulation.samples import Samples

NO_SHAKING = -30.0  # the ln intensity at a bridge that an event does not shake
_MAGNITUDE_SLACK = 0.25  # beyond a source's largest, before a scenario says so


@dataclass(frozen=True, eq=False)
class KnownDamage:
    """What is known of the bridges, whatever their shaking. Each array is (bridges,)."""

    is_reported: Bools
    is_known: Bools  # its state is, which that of a shaken bridge that is only closed is not
    state: Ints
    closed: Bools  # with no capacity, whatever its state would leave
    days: Floats  # until it is back in full service; NaN if not known


@dataclass(frozen=True, eq=False)
class Event:
    """An event is one earthquake. Its prediction has a row for each ground-motion model."""

    name: str
    prediction: Prediction  # NaN at the bridges of which the event says nothing
    weights: tuple[float, ...] = (1.0,)  # of those rows
    magnitude: float = np.nan
    group: str = ""  # of sources, if it is a rupture
    field: Callable[[Floats], Motion] | None = None  # of the first intensity, at any (lon, lat)
    outline: Floats | None = None  # the rupture's projection, as (lon, lat)
    first_latents: Latents | None = None  # the (1, bridges) strengths of its sample
    notes: tuple[str, ...] = ()
    elsewhere: Callable[[Assets], Prediction] | None = None  # at structures beyond the study's
    known: KnownDamage | None = None
    findings: Findings | None = None  # what the known damage says of the rest
    shakes: bool = True  # false: the known damage is all that there is

    @property
    def motion(self) -> Motion:
        """Return the motion of the intensity that the bridges' own curves take."""
        return next(iter(self.prediction.motions.values()))

    @property
    def ln_median(self) -> Floats:
        """Return the (bridges,) mean of that intensity's logarithm."""
        return np.array(self.weights) @ self.motion.ln_median

    @property
    def sigma(self) -> Floats:
        """Return its (bridges,) standard deviation, the spread between the models included."""
        ln_median, tau, phi = self.motion
        return np.sqrt(
            np.array(self.weights) @ (tau**2 + phi**2 + (ln_median - self.ln_median) ** 2)
        )

    @property
    def covered(self) -> Bools:
        """Tell, for each bridge, whether the event gives its shaking."""
        return ~np.isnan(self.ln_median)

    @property
    def assessed(self) -> Bools:
        """Tell, for each bridge, whether the event gives its shaking or its damage."""
        return self.covered | self.known.is_reported if self.known else self.covered


def rupture(
    earthquakes: Earthquakes, group: str, magnitude: float | None, along: float, down: float = 0.5
) -> Event:
    """Make an earthquake on a fault, or on any named group of sources.

    Args:
        earthquakes: The study's sampler.
        group: The name of the fault or the group, or of one of a group's sections.
        magnitude: The group's largest, unless given. A source with a list of ruptures gives the
            nearest that it has.
        along: From 0 to 1, slides the rupture through the room that it has along the strike.
        down: The same, down the dip.
    """
    hazard = earthquakes.hazard
    members = {
        i: source for i, source in hazard.rupture_sources.items() if source.group_name == group
    }
    if not members and (section := _sections(hazard).get(group)):
        return _on_section(earthquakes, *section, magnitude, along, down)
    if not members:
        names = [source.group_name for source in hazard.rupture_sources.values()]
        remedy = suggest(group, names) if names else "It has an event set: pick an event."
        raise InputError(f"The study has no fault '{group}'. {remedy}")
    _, largest = hazard.span(group) or (0.0, 0.0)
    wanted = min(largest, 9.5) if magnitude is None else magnitude
    _check(wanted, along)
    keys = {index: source.key_along(wanted, along) for index, source in members.items()}

    def misfit(index: int) -> tuple[float, float]:
        nearest = members[index].magnitude_of(np.array([keys[index]]))[0]
        rate = earthquakes.baseline.rates[index].rate_between(wanted - 0.25, wanted + 0.25)
        return round(abs(nearest - wanted), 1), -rate

    index = min(members, key=misfit)
    event = _on_source(earthquakes, index, keys[index], np.array([[along, down]]))
    return _noting_size(event, wanted, hazard.span(group))


def _check(magnitude: float, along: float) -> None:
    if not (4 <= magnitude <= 9.5 and 0 <= along <= 1):
        raise InputError("Give a magnitude from 4 to 9.5, and a position from 0 to 1.")


def _sections(hazard: Hazard) -> dict[str, tuple[int, Fault]]:
    """Return each fault section by its own name, with the index of its source."""
    return {
        fault.name: (index, fault)
        for index, source in hazard.rupture_sources.items()
        for fault in (source.sections if isinstance(source, LinkedSections) else [source])
        if isinstance(fault, Fault)
    }


def _on_section(
    earthquakes: Earthquakes,
    index: int,
    section: Fault,
    magnitude: float | None,
    along: float,
    down: float,
) -> Event:
    """Make an earthquake that begins on one section. By default it is that section's largest."""
    source = earthquakes.hazard.sources[index]
    key = wanted = section.m_max if magnitude is None else magnitude
    _check(wanted, along)
    if isinstance(source, LinkedSections):
        key, along = source.on_section(section, wanted, along)
    event = _on_source(earthquakes, index, key, np.array([[along, down]]))
    return _noting_size(
        replace(event, name=f"Magnitude {wanted:.1f} on {section.name}"), wanted, source.span
    )


def _noting_size(event: Event, magnitude: float, span: Span) -> Event:
    if span and magnitude > span[1] + _MAGNITUDE_SLACK:
        return replace(event, notes=(f"The study gives it magnitudes up to {span[1]:.1f} only.",))
    return event


def outside_event(earthquakes: Earthquakes, event_id: str) -> Event:
    """Make the event that has this id in the study's event set."""
    known = earthquakes.hazard.named_events()
    if event_id not in known:
        remedy = suggest(event_id, known) if known else "It has no event set."
        raise InputError(f"The study has no event '{event_id}'. {remedy}")
    return _on_source(earthquakes, *known[event_id], np.full((1, 2), 0.5))


def _on_source(earthquakes: Earthquakes, index: int, key: float, position: Floats) -> Event:
    hazard, keys = earthquakes.hazard, np.array([key], float)
    source = hazard.sources[index]
    weights = tuple(earthquakes.baseline.model_weights(source)) or (1.0,)

    def predict(sites: Sites | None = None) -> Prediction:
        by_model = (
            earthquakes.predict(index, m, keys, position, sites) for m in range(len(weights))
        )
        return Prediction.concatenate(list(by_model))

    def field(lonlat: Floats) -> Motion:
        usual = earthquakes.study.spec.hazard
        ground = np.array([[usual.vs30], [usual.z1_km], [usual.z2p5_km]], float)
        motions = predict(Sites(lonlat, *ground.repeat(len(lonlat), axis=1))).motions
        return next(iter(motions.values()))

    (names, (label,)), magnitude = source.labels(keys), float(source.magnitude_of(keys)[0])
    if (located := hazard.rupture_sources.get(index)) is None:
        return Event(names[label], predict())
    motions, exact = predict()
    offsets = earthquakes.offsets(np.array([index]), keys, position)
    exact |= {name: offset.repeat(len(weights), axis=0) for name, offset in offsets.items()}
    return Event(
        name=f"Magnitude {magnitude:.1f} on {names[label]}",
        prediction=Prediction(motions, exact),
        weights=weights,
        magnitude=magnitude,
        group=names[label],
        field=field,
        elsewhere=lambda others: predict(others.sites),
        outline=located.ruptures(keys, position).geometry.outline(0),
    )


def representative(estimate: Estimate) -> Event:
    """Pick a sample near the estimate's level, from the likeliest group there, as it shook."""
    weights, values = estimate.weights, estimate.exceedance.values
    run, above = weights.run, estimate.exceedance.rate_from(values)
    if estimate.annual_rate == 0:
        raise InputError("No sample gets this bad. Choose a lower level, or simulate more.")
    off = np.abs(np.log(np.maximum(above, 1e-300) / estimate.annual_rate))
    nearness = (
        weights.rate
        * (values > estimate.measure.unharmed)
        * np.exp(-np.minimum((off / 0.25) ** 2, 600))
    )
    _, group = run.study.hazard.labels(run.samples.source, run.samples.key)
    nearness = nearness * (group == np.bincount(group, nearness).argmax())
    magnitude = run.samples.magnitude
    unusual = np.nan_to_num(np.abs(magnitude - np.average(magnitude, weights=nearness)))
    row = np.where(nearness > 0.2 * nearness.max(), off + 0.3 * unusual, np.inf).argmin()
    return of_sample(
        run.earthquakes, run.samples.take(np.array([row])), weights.what_if.correlation
    )


def driving(estimate: Estimate) -> Event:
    """Make the earthquake that brings the most risk, with its shaking still to be drawn.

    It is of the group of sources with the largest share, at the middle magnitude of that share. The
    risk is the expected loss for money, and the rate of passing the threshold for other measures.
    """
    weights, measure = estimate.weights, estimate.measure
    samples, risk = weights.run.samples, np.zeros(len(weights.rate))
    risk[estimate.passing] = weights.rate[estimate.passing]
    if measure.currency or not risk.any():
        risk = weights.rate * np.maximum(estimate.exceedance.values - measure.unharmed, 0)
    if not risk.any():
        raise InputError("No sampled event does any harm, so none drives the risk.")
    _, group = weights.run.study.hazard.labels(samples.source, samples.key)
    rows = np.flatnonzero((group == np.bincount(group, risk).argmax()) & (risk > 0))
    magnitude = np.nan_to_num(samples.magnitude[rows])
    middle = np.quantile(magnitude, 0.5, weights=risk[rows], method="inverted_cdf")
    rows = rows[np.abs(magnitude - middle) <= 0.1]
    # Listed ruptures and outside events recur among the samples, and their risk adds up.
    alike = np.unique([samples.source[rows], samples.key[rows]], axis=1, return_inverse=True)[1]
    row = rows[np.lexsort((risk[rows], np.bincount(alike, risk[rows])[alike]))[-1]]
    return _on_source(
        weights.run.earthquakes, int(samples.source[row]), samples.key[row], samples.position[[row]]
    )


def of_sample(earthquakes: Earthquakes, sample: Samples, correlation: Correlation) -> Event:
    """Make the event of one sample, whose every demand is then known exactly."""
    event = _on_source(earthquakes, int(sample.source[0]), sample.key[0], sample.position)
    (row,) = earthquakes.hazard.variant(sample.ground_motion, sample.demands.get(CHOSEN["hazard"]))
    none, model = np.zeros((1, 1)), slice(row, row + 1)

    def field(lonlat: Floats) -> Motion:
        assert event.field is not None
        ln_median, tau, phi = (term[model] for term in event.field(lonlat))
        residual = earthquakes.demand_model.between_sites(correlation, sample.residual[0], lonlat)
        return Motion(ln_median + tau * sample.eta[0, 0] + phi * residual, none, none)

    # A sample keeps the ground's displacements, and not the intensities that they followed from.
    motions = {
        name: Motion(sample.demands.get(name, motion.ln_median[model]), none, none)
        for name, motion in event.prediction.motions.items()
    }
    return replace(
        event,
        prediction=Prediction(motions, dict(sample.demands)),
        weights=(1.0,),
        field=field if event.field else None,
        elsewhere=None,
        first_latents=sample.latents,
    )
