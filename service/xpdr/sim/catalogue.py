"""The register layouts and a wiring profile, as the API shows them."""

from xpdr.schemas import replies
from xpdr.schemas.wiring.profile import LabelPort, Profile, Side
from xpdr.wire.exact import to_seconds
from xpdr.wire.fields import Field
from xpdr.wire.notation import register_text
from xpdr.wire.registers import DATA_REGISTERS, REGISTERS, RegisterFormat
from xpdr.wire.squitters import MESSAGES, Message


def layouts() -> list[replies.RegisterLayout]:
    return [*map(_register_layout, REGISTERS.values()), *map(_squitter_layout, MESSAGES)]


def _register_layout(register: RegisterFormat) -> replies.RegisterLayout:
    interval = to_seconds(register.interval) if register.interval else None
    fields = [_field_layout(field) for field in register.fields]
    return replies.RegisterLayout(bds=str(register), name=register.name, interval=interval, fields=fields)


def _squitter_layout(message: Message) -> replies.RegisterLayout:
    return replies.RegisterLayout(
        bds=register_text(message.bds),
        name=message.name,
        interval=None,
        fields=[_field_layout(field, field.coding) for field in message.fields],
        types=list(message.types),
        subtype=message.subtype,
    )


def _field_layout(field: Field, coding: str = "plain") -> replies.FieldLayout:
    return replies.FieldLayout(
        name=field.name,
        status_bit=field.status_bit,
        first=field.bits[0],
        last=field.bits[1],
        signed=field.signed,
        wraps=field.wraps,
        step=float(field.step),
        offset=field.offset,
        unit=field.unit,
        flags=[name for name, _ in field.flags],
        meanings=list(field.meanings),
        coding=coding,
    )


def profile(wired: Profile) -> replies.ProfileDescription:
    def ports(names: tuple[str, ...], side: Side) -> list[replies.Port]:
        return _named(wired.ports(names, side))

    fields: list[tuple[str | None, str, tuple[str, ...]]] = [
        (str(register), field.name, field.parameters)
        for register in DATA_REGISTERS.values()
        for field in register.fields
    ]
    in_fields = {name for _, name, _ in fields}
    others = dict.fromkeys(("altitude", *wired.wired))
    fields += [(None, name, (name,)) for name in others if name not in in_fields]
    return replies.ProfileDescription(
        name=wired.name,
        description=wired.description,
        buses=list(wired.buses),
        labels=[_label(port) for bus in wired.buses.values() for port in bus.ports.values()],
        fields=[
            replies.Wiring(
                bds=bds, name=name, primary=ports(names, "primary"), secondary=ports(names, "secondary")
            )
            for bds, name, names in fields
        ],
        controls=[
            replies.Wiring(bds=None, name=wire.name, primary=_named(wire.ports), secondary=_named(wire.ports))
            for wire in wired.controls
        ],
        toml=wired.toml,
    )


def _named(ports: list[LabelPort]) -> list[replies.Port]:
    return [replies.Port(bus=port.bus, label=str(port.label)) for port in ports]


def _label(port: LabelPort) -> replies.Label:
    label = port.label
    return replies.Label(
        bus=port.bus,
        label=str(label),
        name=label.name,
        format=label.format,
        unit=label.unit,
        step=float(label.step),
        least=float(label.span[0] * label.step),
        most=float(label.span[1] * label.step),
        statuses=list(label.statuses),
        sdi=port.sdi,
    )
