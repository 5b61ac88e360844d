"""The store's format. A released step is never edited: a change is a new step at the end."""

APPLICATION_ID = 0x48585457  # "HXTW", so that another program's database is never taken for ours

_FORMAT_1 = """
CREATE TABLE layouts (id INTEGER PRIMARY KEY, columns TEXT NOT NULL UNIQUE);

-- Results are appended here, which touches few pages, and are later packed by exchanger.
CREATE TABLE loose_rows (
    exchanger TEXT NOT NULL, first REAL NOT NULL, last REAL NOT NULL,
    layout INTEGER NOT NULL, labels BLOB NOT NULL, numbers BLOB NOT NULL);
CREATE TABLE packed_rows (
    exchanger TEXT NOT NULL, first REAL NOT NULL, last REAL NOT NULL,
    layout INTEGER NOT NULL, labels BLOB NOT NULL, numbers BLOB NOT NULL);
CREATE INDEX packed_rows_by_exchanger ON packed_rows (exchanger, last, first);

CREATE TABLE row_counts (
    exchanger TEXT NOT NULL, day INTEGER NOT NULL, state TEXT NOT NULL, reason TEXT NOT NULL,
    rows INTEGER NOT NULL, PRIMARY KEY (exchanger, day, state, reason)) WITHOUT ROWID;

CREATE TABLE hours (
    exchanger TEXT NOT NULL, time INTEGER NOT NULL, layout INTEGER NOT NULL, numbers BLOB NOT NULL,
    PRIMARY KEY (exchanger, time)) WITHOUT ROWID;

CREATE TABLE latest (
    exchanger TEXT PRIMARY KEY, time REAL NOT NULL, state TEXT NOT NULL, reason TEXT NOT NULL,
    note TEXT NOT NULL, layout INTEGER NOT NULL, numbers BLOB NOT NULL, readings BLOB NOT NULL, trend BLOB);
CREATE TABLE units (
    exchanger TEXT PRIMARY KEY, reference TEXT NOT NULL DEFAULT '',
    tag_health BLOB NOT NULL DEFAULT '{}');
CREATE TABLE alignment (exchanger TEXT PRIMARY KEY, state BLOB NOT NULL);
CREATE TABLE engine_state (
    exchanger TEXT NOT NULL, part TEXT NOT NULL, state BLOB NOT NULL, PRIMARY KEY (exchanger, part));

CREATE TABLE journal (
    id INTEGER PRIMARY KEY AUTOINCREMENT, time REAL NOT NULL, exchanger TEXT NOT NULL, event TEXT NOT NULL,
    change TEXT NOT NULL, priority TEXT NOT NULL, cause TEXT NOT NULL, tag TEXT NOT NULL,
    message TEXT NOT NULL, key TEXT NOT NULL, details BLOB NOT NULL, person TEXT NOT NULL,
    replayed INTEGER NOT NULL);
CREATE INDEX journal_by_exchanger ON journal (exchanger, time);
CREATE INDEX journal_by_time ON journal (time);
CREATE TABLE alarms (
    id INTEGER PRIMARY KEY AUTOINCREMENT, exchanger TEXT NOT NULL, key TEXT NOT NULL, event TEXT NOT NULL,
    priority TEXT NOT NULL, cause TEXT NOT NULL, tag TEXT NOT NULL, message TEXT NOT NULL,
    raised_at REAL NOT NULL, cleared_at REAL, acknowledged_at REAL, shelved_until REAL,
    UNIQUE (exchanger, key));

CREATE TABLE cleanings (
    exchanger TEXT NOT NULL, time REAL NOT NULL, cause TEXT NOT NULL, cleanliness_before REAL,
    cleanliness_after REAL, recovered REAL, person TEXT NOT NULL, note TEXT NOT NULL,
    PRIMARY KEY (exchanger, time)) WITHOUT ROWID;
CREATE TABLE disturbances (
    exchanger TEXT NOT NULL, time REAL NOT NULL, outlet TEXT NOT NULL, change_k REAL, peak_k REAL,
    overshoot_k REAL, settling_s REAL, PRIMARY KEY (exchanger, time, outlet)) WITHOUT ROWID;
CREATE TABLE plans (
    exchanger TEXT PRIMARY KEY, made_at REAL NOT NULL, summary BLOB NOT NULL, forecast BLOB NOT NULL);
CREATE TABLE outdated_plans (exchanger TEXT PRIMARY KEY) WITHOUT ROWID;

CREATE TABLE requests (
    id INTEGER PRIMARY KEY AUTOINCREMENT, exchanger TEXT NOT NULL, kind TEXT NOT NULL, times BLOB NOT NULL);
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT, output TEXT NOT NULL, items INTEGER NOT NULL,
    payload BLOB NOT NULL);
CREATE INDEX outbox_by_output ON outbox (output, id);
CREATE TABLE outputs (
    output TEXT PRIMARY KEY, waiting INTEGER NOT NULL DEFAULT 0, bytes INTEGER NOT NULL DEFAULT 0,
    sent INTEGER NOT NULL DEFAULT 0, rejected INTEGER NOT NULL DEFAULT 0, dropped INTEGER NOT NULL DEFAULT 0);
CREATE TABLE set_aside (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, output TEXT NOT NULL, item TEXT NOT NULL, why TEXT NOT NULL);

CREATE TABLE progress (name TEXT PRIMARY KEY, value BLOB NOT NULL)
"""

# Readings are kept from here on. What each engine knew at that moment is the origin of all later rating.
_FORMAT_2 = """
CREATE TABLE loose_readings (
    exchanger TEXT NOT NULL, layout INTEGER NOT NULL, numbers BLOB NOT NULL, quality BLOB NOT NULL);
-- A piece lies within one UTC day. Its spacing is NULL until it is thinned, and 0 if that left nothing out.
CREATE TABLE readings (
    exchanger TEXT NOT NULL, day INTEGER NOT NULL, first REAL NOT NULL, last REAL NOT NULL,
    spacing REAL, layout INTEGER NOT NULL, data BLOB NOT NULL);
CREATE INDEX readings_by_day ON readings (exchanger, day, last);
CREATE INDEX whole_readings ON readings (day, exchanger) WHERE spacing IS NULL;
CREATE TABLE late_readings (
    exchanger TEXT NOT NULL, reading TEXT NOT NULL, time REAL NOT NULL, value REAL, good INTEGER NOT NULL,
    came_at REAL NOT NULL, PRIMARY KEY (exchanger, time, reading)) WITHOUT ROWID;

CREATE TABLE facts (
    id INTEGER PRIMARY KEY, exchanger TEXT NOT NULL, kind TEXT NOT NULL, time REAL NOT NULL,
    details BLOB NOT NULL);
CREATE INDEX facts_by_exchanger ON facts (exchanger, time);
INSERT INTO facts (exchanger, kind, time, details)
    SELECT exchanger, 'cleaned', time, json_object('person', person, 'note', note, 'in_origin', NOT EXISTS (
        SELECT 1 FROM requests WHERE requests.exchanger = cleanings.exchanger AND kind = 'cleaned'
        AND abs(json_extract(CAST(times AS TEXT), '$[0]') - time) < 1))
    FROM cleanings WHERE cause = 'recorded';

ALTER TABLE units ADD COLUMN basis BLOB;
ALTER TABLE engine_state ADD COLUMN checksum INTEGER;
ALTER TABLE engine_state ADD COLUMN parts INTEGER;
UPDATE engine_state SET checksum = checksum(part, state),
    parts = (SELECT count(*) FROM engine_state AS other WHERE other.exchanger = engine_state.exchanger);
CREATE TABLE checkpoints (
    exchanger TEXT NOT NULL, time REAL NOT NULL, is_origin INTEGER NOT NULL, part TEXT NOT NULL,
    state BLOB NOT NULL, checksum INTEGER NOT NULL, parts INTEGER NOT NULL,
    PRIMARY KEY (exchanger, time, part));
INSERT INTO checkpoints
    SELECT exchanger, json_extract(CAST(alignment.state AS TEXT), '$.last') AS last, 1, part,
        compress(engine_state.state), checksum, parts
    FROM engine_state JOIN alignment USING (exchanger) WHERE last IS NOT NULL;

INSERT INTO facts (exchanger, kind, time, details)
    SELECT exchanger, 'reset',
        ifnull((SELECT time FROM checkpoints WHERE checkpoints.exchanger = requests.exchanger), 0) + 0.001,
        json_object('start', json_extract(CAST(times AS TEXT), '$[0]'),
            'end', json_extract(CAST(times AS TEXT), '$[1]'))
    FROM requests WHERE kind = 'reset_reference';
CREATE INDEX requests_by_exchanger ON requests (exchanger);
UPDATE requests SET kind = 'correct', times = '[null]'
"""

# Rows get a checksum (see seals.py). The default has the size of a real one, so sealing moves no row.
_SEALED_IN_FORMAT_3 = (
    *("layouts", "loose_rows", "packed_rows", "row_counts", "hours", "latest", "units", "alignment"),
    *("journal", "alarms", "cleanings", "disturbances", "plans", "outdated_plans", "requests", "outbox"),
    *("outputs", "set_aside", "progress", "loose_readings", "readings", "late_readings", "facts"),
    *("checkpoints", "withdrawn"),
)
_FORMAT_3 = """
CREATE TABLE withdrawn (
    exchanger TEXT NOT NULL, kind TEXT NOT NULL, first REAL NOT NULL, last REAL NOT NULL,
    details BLOB NOT NULL);
CREATE TABLE removed_rows (
    id INTEGER PRIMARY KEY, source TEXT NOT NULL, exchanger TEXT NOT NULL, reason TEXT NOT NULL,
    content TEXT NOT NULL, is_announced INTEGER NOT NULL DEFAULT 0);
-- A store that has been in use made the scheduled backups that are there, and may go on deleting them.
INSERT OR IGNORE INTO progress SELECT 'backups since', CAST('0' AS BLOB) FROM alignment LIMIT 1;
""" + ";".join(
    f"ALTER TABLE {table} ADD COLUMN seal INTEGER DEFAULT 2147483647" for table in _SEALED_IN_FORMAT_3
)

# Step N takes a store from format N to N + 1. Statements are separated by semicolons.
STEPS: list[str] = [_FORMAT_1, _FORMAT_2, _FORMAT_3]
