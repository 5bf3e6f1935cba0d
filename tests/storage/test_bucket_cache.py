from dataclasses import replace

from storage.erasing.forgetting import erase
from storage.reading import queries
from storage.reading.bucket_cache import BUCKET_S, BucketCache
from storage.reading.selection import Selection
from storage.records import WriteBatch
from tests.storage.samples import at, batch, found, reading, record

HOURS = Selection(subjects=("bed-1",), since=at(1000), until=at(4 * 3600 + 1000))


def test_only_the_ends_and_the_hours_that_changed_are_read_again(database, monkeypatch):
    record(database, [WriteBatch(s, (reading(s, "bed-1", 60 + s / 300),)) for s in range(300, 16_000, 300)])
    cache, buckets, read = BucketCache(), queries.buckets, []
    monkeypatch.setattr(queries, "buckets", lambda *given: read.append(given) or buckets(*given))

    def hours_read():
        read.clear()
        remembered = [each.row() for hour in cache.hours(database, HOURS) for each in hour]
        assert remembered == [each.row() for each in buckets(database, HOURS, BUCKET_S)]
        return len(read)

    assert (hours_read(), hours_read()) == (5, 2)
    erase(database, replace(HOURS, since=at(3600), until=at(7500)))
    assert hours_read() == 4
    record(database, [WriteBatch(11_000, (reading(11_000, "bed-1", 150.0),))])
    assert (hours_read(), hours_read()) == (3, 2)


def test_a_sample_has_one_second_in_so_many_of_the_selection(database):
    record(database, [batch(second, "bed-1", "bed-2") for second in range(1, 200)])
    assert found(database, "time_s", subjects=("bed-1",), since=at(40), until=at(150), sample_s=30) == [60, 90, 120]
