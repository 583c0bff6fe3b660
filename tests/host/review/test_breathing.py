"""The page's rows of scored and estimated disordered breathing."""

import pandas as pd

from nightpulse.simulator.body.sleeper import Sleeper
from support.browser import needs_browser
from support.review import reviewing

ORANGE_PIXELS = """(canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const found = [];
    for (let i = 0; i < data.length; i += 4)
        if (data[i] === 0xd5 && data[i + 1] === 0x5e) found.push((i / 4) % canvas.width);
    return [Math.min(...found) / canvas.width, Math.max(...found) / canvas.width];
}"""


@needs_browser
def test_the_disturbed_stretch_is_painted_where_it_lies(tmp_path):
    sleeper = Sleeper(90, 1, apnoea=[(2700, 4200)])
    pd.DataFrame({"beat_time_s": sleeper.beat_times_s}).to_csv(tmp_path / "beats.csv", index=False)
    (tmp_path / "scoring.csv").write_text(
        "onset,duration,label\n0,5400,N2\n3000,20,Hypopnea\n3020,5,Arousal\n"
    )
    flags = ["--no-browser", "--hypnogram", tmp_path / "scoring.csv"]
    with reviewing(tmp_path / "beats.csv", tmp_path / "edits.csv", *flags) as server, server.page() as page:
        rows = page.evaluate("async () => (await import('./state.js')).state.night.breathing")
        first, last = page.locator("#overview canvas").nth(1).evaluate(ORANGE_PIXELS)
    assert (rows["scored"], rows["unjudged"]) == ([[3000, 3020]], [])
    assert 2500 < rows["disturbed"][0][0] < 2900 < 4000 < rows["disturbed"][-1][1] < 4400
    assert 0.5 < first < 0.6 < 0.75 < last < 0.85
