"""Turns the journal's raw facts into events. `stamp` is the entry's `seq`, `time` and `time_ns`."""

from collections.abc import Mapping
from typing import Any, Literal

from xpdr.schemas import events, replies
from xpdr.schemas.settings import ControlChanges
from xpdr.sim.flight.cues import Cue
from xpdr.sim.generator import GeneratedLabel
from xpdr.sim.imperfect_bus import ImperfectLabel
from xpdr.wire import arinc429, downlink, frames, uplink
from xpdr.wire.exact import Number, plain, to_seconds
from xpdr.wire.mode_ac import ModeACInterrogation
from xpdr.wire.notation import frame_text, mb_text, register_text, word_text


def event(model: type[events.Stamped], keys: dict[str, Any], **stamp: Any) -> events.Stamped:
    return model(**keys, **stamp)


def words(bus: str, buffer: bytes, parity: arinc429.Parity, count: int, **stamp: Any) -> events.Stamped:
    texts = [word_text(arinc429.normalise(word, parity=parity)) for word in arinc429.unpack(buffer)]
    return events.WordsEvent(bus=bus, words=texts, count=count, **stamp)


def stream_of(generated: GeneratedLabel) -> replies.GeneratorStream:
    label = generated.port.label
    value = label.decode(generated.word)
    return replies.GeneratorStream(
        bus=generated.port.bus,
        label=str(label),
        word=word_text(generated.word),
        value=None if value is None else plain(value),
        status=label.status(generated.word),
        interval=to_seconds(generated.interval),
        warning=generated.warning,
        **_flaws_of(generated),
    )


def _flaws_of(generated: GeneratedLabel) -> dict[str, Any]:
    if not isinstance(generated, ImperfectLabel):
        return {}
    return generated.flaws._asdict() | {"jitter": to_seconds(generated.flaws.jitter)}


def generate(generated: GeneratedLabel, **stamp: Any) -> events.Stamped:
    return events.GenerateEvent(**dict(stream_of(generated)), **stamp)


def cue(values: Mapping[str, Number | None], played: Cue, with_next: bool, **stamp: Any) -> events.Stamped:
    return events.CueEvent(
        values={
            name: value if isinstance(value, int | None) else float(value) for name, value in values.items()
        },
        controls=ControlChanges(**played.controls) if played.controls else None,
        rates=dict(played.rates),
        with_next=with_next,
        **stamp,
    )


def interrogation(
    by: Literal["client", "radar"],
    frame: bytes | ModeACInterrogation,
    reply: bytes | None,
    ma: int | None,
    **stamp: Any,
) -> events.Stamped:
    keys = {"by": by, "reply": frame_text(reply) if reply else None, **stamp}
    if isinstance(frame, ModeACInterrogation):
        return events.InterrogationEvent(frame="", bds=None, mb=None, mode=frame.mode, p4=frame.p4, **keys)
    bds = uplink.decode(frame).register if frames.has_right_length(frame) else None
    heard = downlink.decode(reply) if reply and downlink.is_reply(reply) else None
    return events.InterrogationEvent(
        frame=frame_text(frame),
        bds=None if bds is None else register_text(bds),
        mb=mb_text(heard.mb) if heard and heard.df >= 20 else None,
        ma=None if ma is None else mb_text(ma),
        **keys,
    )
