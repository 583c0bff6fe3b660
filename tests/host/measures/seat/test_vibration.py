import numpy as np

from nightpulse.measures.seat import vibration as seat_vibration


def test_vibration_does_not_depend_on_where_pieces_end(monkeypatch):
    rng = np.random.default_rng(0)
    reference, own = rng.normal(size=(2, 30_011))
    arguments = reference, own + np.roll(reference, 3), 39.0625, rng.random(len(own)) > 0.05
    whole = seat_vibration.explained_by(*arguments)
    monkeypatch.setattr(seat_vibration, "_PIECE_FRAMES", 50)
    assert whole.std() > 0.3
    np.testing.assert_allclose(seat_vibration.explained_by(*arguments), whole, atol=1e-12)
