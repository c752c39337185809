def test_the_journal_holds_what_went_in_and_came_out(unit):
    unit.words(["E800000B", "6800000B"], label_order="reversed")
    unit.advance(1.5)
    unit.generate("206", 341.25)
    reply = unit.interrogate(bds="60").reply
    unit.controls(squawk="7000")
    unit.register("60")
    unit.state()
    unit.stop()
    entries = unit.journal().entries
    kinds = ["words", "broadcast", "generate", "interrogate", "controls", "stop"]
    assert [(entry.seq, entry.kind) for entry in entries] == list(enumerate(kinds, 1))
    assert entries[0].words == ["E80000D0", "680000D0"]
    assert (entries[2].time_ns, entries[2].word, entries[2].interval) == (1_500_000_000, "65550086", 0.2)
    assert (entries[3].frame, entries[3].reply) == ("20B700001E0DF0", reply)
    assert entries[4].controls.squawk == "7000"


def test_it_is_bounded_and_paged(make):
    unit = make(journal=10)
    for _ in range(25):
        unit.interrogate(uf=4)
    first = unit.journal(limit=6)
    second = unit.journal(after=first.next, limit=6)
    assert (first.dropped, second.next) == (15, None)
    assert [entry.seq for entry in first.entries + second.entries] == list(range(16, 26))
    assert [entry.seq for entry in unit.journal(tail=2).entries] == [24, 25]
