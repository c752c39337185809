import gc
import tracemalloc

import pytest

from xpdr.schemas.settings import ControlChanges, Settings
from xpdr.schemas.wiring.profile_format import built_in
from xpdr.sim import entries
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.journal import Journal, JournalBudget


def fill(journal, count):
    for _ in range(count):
        journal.add(0, entries.words, "primary", bytes(1024), "check", 256)


def test_the_largest_journals_lose_their_oldest_entries():
    budget, (quiet, busy, busier) = JournalBudget(500_000), (Journal(100_000) for _ in range(3))
    for journal, count in ((quiet, 20), (busy, 1000), (busier, 3000)):
        budget.add(journal)
        fill(journal, count)
    kept = [[seq for seq, *_ in journal.after(0)] for journal in (quiet, busy, busier)]
    assert kept == [list(range(each.dropped + 1, each.latest + 1)) for each in (quiet, busy, busier)]
    assert (quiet.dropped, len(kept[1])) == (0, pytest.approx(len(kept[2]), rel=0.1))
    assert 350_000 < 1024 * sum(map(len, kept)) < 500_000
    assert budget.dropped == 4020 - sum(map(len, kept))


def test_a_journal_that_is_full_or_gone_takes_no_more():
    budget, short, gone = JournalBudget(100_000), Journal(30), Journal(30)
    for journal in (short, gone):
        budget.add(journal)
        fill(journal, 1000)
    budget.remove(gone)
    budget.remove(short)
    fill(gone, 10)
    assert (budget.dropped, budget.used, short.dropped) == (0, 0, 970)


def memory():
    gc.collect()  # which also empties Python's store of free tuples
    return tracemalloc.get_traced_memory()[0]


def generate_all(bench):
    for port in bench.profile.bus().ports.values():
        bench.generate(port, port.encode(1), 10**9)


@pytest.mark.parametrize(
    "act",
    [
        lambda bench: bench.send_words(bench.profile.bus(), bytes(bytearray(1024))),
        lambda bench: bench.send_words(bench.profile.bus(), bytes(bytearray(4))),
        lambda bench: bench.interrogate(bytes.fromhex("20B700001E0DF0")),
        lambda bench: bench.set_controls(ControlChanges(squawk="1234", ident=True)),
        lambda bench: bench.reset(),
    ],
    ids=["256 words", "1 word", "interrogation", "controls", "reset"],
)
def test_a_journals_size_is_about_the_memory_that_it_holds(act):
    bench = Aircraft(Settings(), built_in(), 0)
    generate_all(bench)
    bench.journal.shrink_to(0)
    tracemalloc.start()
    try:
        for _ in range(100):
            act(bench)
        size, before = bench.journal.size, memory()
        bench.journal.shrink_to(0)
        freed = before - memory()
    finally:
        tracemalloc.stop()
    assert freed <= size <= 4 * freed
