from nightpulse.formats.log import parts
from nightpulse.formats.log.nights import nights_in
from support.logs import known_counts, log_of


def test_each_log_of_a_folder_is_read_once_until_it_changes(tmp_path, monkeypatch):
    logs = [tmp_path / f"NP{number:06}.NPL" for number in range(1, 7)]
    for run, log in enumerate(logs, 1):
        log.write_bytes(log_of(known_counts(100), run))
    reads, index = [], parts.index_packets
    monkeypatch.setattr(parts, "index_packets", lambda data: reads.append(1) or index(data))
    assert list(nights_in(tmp_path)) == [[log] for log in logs]
    assert len(reads) == len(logs)
    logs[3].write_bytes(log_of(known_counts(200), run=1))
    assert parts.parts_of(logs[0]) == [logs[0], logs[3]]
