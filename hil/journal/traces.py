"""Scope traces for a run folder: a thinned copy for the reports, and every sample in a file."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hil.journal.file import Entry
from hil.journal.stored import TRACES, store

if TYPE_CHECKING:
    from hil.signals.waveform import Waveform

_POINTS = 1000


def thinned(traces: Mapping[str, Waveform]) -> Entry:
    """Give the `channels` and `timebases` of a `trace` entry."""
    channels, timebases = {}, {}
    for net, trace in traces.items():
        samples = np.asarray(trace.volts, dtype=float)
        if samples.ndim != 1 or not len(samples):
            raise ValueError(f"the trace {net} needs a row of samples, not the shape {samples.shape}")
        stride = -(-len(samples) // _POINTS)
        channels[str(net)] = _rounded(_extremes(samples, stride))
        timebases[str(net)] = [float(trace.start), float(trace.interval) * stride]
    start, interval = next(iter(timebases.values()))
    return {"start": start, "interval": interval, "channels": channels, "timebases": timebases}


def keep_raw(folder: Path, title: str, traces: Mapping[str, Waveform]) -> Entry:
    """Write what `numpy.load` reads as the arrays NET, NET.start and NET.interval."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for net, trace in traces.items():
            samples = np.asarray(trace.volts)
            samples = samples if samples.dtype.kind in "biuf" else samples.astype(float)
            for suffix, array in (("", samples), (".start", trace.start), (".interval", trace.interval)):
                np.save(member := io.BytesIO(), array)
                # Without a date, equal traces make equal files.
                name = zipfile.ZipInfo(f"{net}{suffix}.npy")
                archive.writestr(name, member.getvalue(), zipfile.ZIP_DEFLATED, compresslevel=1)
    content.seek(0)
    return store(folder, TRACES, f"{title}.npz", content)


def _extremes(samples: NDArray[Any], stride: int) -> NDArray[Any]:
    """The lowest and highest of every two strides, in their order, so that ripple and glitches stay."""
    if stride == 1:
        return samples
    spans = np.pad(samples, (0, -len(samples) % (2 * stride)), mode="edge").reshape(-1, 2 * stride)
    sound = np.isfinite(spans)
    ends = np.where(sound, spans, np.inf).argmin(axis=1), np.where(sound, spans, -np.inf).argmax(axis=1)
    return np.take_along_axis(spans, np.sort(ends, axis=0).T, axis=1).ravel()


def _rounded(samples: NDArray[Any]) -> list[float | None]:
    """Finer than any plot shows, however small the signal or its ripple. None stands for no number."""
    sound = samples[np.isfinite(samples)].tolist()
    span = (max(sound) - min(sound)) if sound else 0.0
    decimals = 4 - int(np.floor(np.log10(span))) if 0 < span < np.inf else 400
    return [round(sample, decimals) if abs(sample) < np.inf else None for sample in samples.tolist()]
