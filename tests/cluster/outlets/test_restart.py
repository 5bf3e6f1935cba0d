from cluster.outlets.hub import Outlets
from pulseward.settings import Settings
from storage.database import open_database
from storage.reading.alerts import list_alerts, open_alerts
from storage.reading.selection import Selection
from storage.records import WriteBatch
from storage.writing.recorder import Recorder
from storage.writing.sessions import begin_session, end_session
from tests.cluster.outlets.receivers import feed, ward, web_server


def run(database, config, epoch_s, rates, subject="bed-1"):
    session = begin_session(database, "run", epoch_s, Settings())
    with Outlets(config, session, epoch_s, open_alerts(database)) as outlets:
        changed = feed(outlets, rates, subject=subject)
    Recorder(database, session).write([WriteBatch(len(rates), alerts=tuple(changed))])
    end_session(database, session)


def test_one_episode_over_three_runs_is_sent_and_stored_once(tmp_path):
    with open_database(tmp_path / "r.db", create=True) as database, web_server() as server:
        config = ward(webhook={"url": server.url})
        run(database, config, 1000, [120] * 9)
        run(database, ward(cameras={"elsewhere": {"source": "0"}}, alerts={}), 1500, [80] * 9, "person-1")
        run(database, config, 2000, [120] * 9)
        run(database, config, 3000, [120, 80, 80])
        (stored,) = list_alerts(database, Selection())
    assert [(post["event"], post["id"]) for post in server.posts] == [("opened", stored.id), ("closed", stored.id)]
    assert (stored.started_at.timestamp(), stored.ended_at.timestamp()) == (1001, 3002)


def test_the_episode_of_someone_outside_zones_ends_with_the_run(tmp_path):
    with open_database(tmp_path / "r.db", create=True) as database, web_server() as server:
        run(database, ward(webhook={"url": server.url}), 1000, [120] * 9, "person-1")
        assert [each.seconds for each in list_alerts(database, Selection())] == [8]
    assert [post["ending"] for post in server.posts] == [None, "run ended"]
