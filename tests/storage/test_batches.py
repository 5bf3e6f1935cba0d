import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pulseward.records import Join, Waveform
from storage.records import WriteBatch
from tests.storage.queues import in_memory
from tests.storage.samples import alert, batch, reading


def store(spool):
    if transfer := spool.offer():
        spool.acknowledge(transfer, 1)
    return list(transfer.batches) if transfer else []


def drain(spool):
    stored = []
    while batches := store(spool):
        stored += batches
    return stored


@given(st.lists(st.integers(0, 4) | st.sampled_from(["offer", "store"]), max_size=80))
def test_each_reading_is_stored_once_or_counted_as_lost(steps):
    spool, stored, sent = in_memory(max_readings=12), [], 0
    for second, step in enumerate(steps):
        if step == "offer":
            assert spool.offer() == spool.offer()
        elif step == "store":
            stored += store(spool)
        else:
            spool.put(batch(second, *"abcd"[:step]))
            sent += step
        assert spool.waiting_readings <= 13
    stored += drain(spool)
    seconds = [each.second for each in stored]
    assert seconds == sorted(set(seconds))
    assert sum(len(each.readings) for each in stored) + spool.lost_readings == sent
    assert max((each.lost_readings for each in stored), default=0) == spool.lost_readings
    assert len(spool) == spool.waiting_readings == 0


def test_joins_and_alerts_outlive_their_second():
    spool, join, episode = in_memory(max_readings=2), Join(1.0, "person-2", "person-1"), alert()
    spool.put(batch(1, "a", joins=(join,), alerts=(episode,)))
    for second in range(2, 6):
        spool.put(batch(second, "a"))
    assert [(each.second, each.joins, each.alerts) for each in drain(spool)] == [
        (1, (join,), (episode,)),
        (4, (), ()),
        (5, (), ()),
    ]
    assert spool.lost_readings == 3


def test_empty_seconds_are_bounded_too():
    spool = in_memory(max_readings=10)
    for second in range(100):
        spool.put(WriteBatch(second))
    assert (len(spool), spool.lost_readings) == (10, 0)


def test_only_the_newest_waveforms_wait():
    spool = in_memory()
    for second in (1, 2):
        spool.put(WriteBatch(second, (reading(second, waveform=Waveform(second, 30, np.ones(300))),)))
    assert [each.readings[0].waveform is not None for each in drain(spool)] == [False, True]
