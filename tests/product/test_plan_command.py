import pandas as pd

PLAN = """
surveys = 2
budget = "80%"

[costs]
ship_day = 20
tow = 1

[designs]
"<ours>" = "next.csv"
thinner = { stations = 0.5 }
"""


def test_plan_writes_its_tables_and_report_and_resumes(run, small, quick, tmp_path, monkeypatch):
    small.fit(**quick).save("fit.nc")
    (tmp_path / "plans").mkdir()
    (tmp_path / "plans/plan.toml").write_text(PLAN)
    tows = small.survey[["cruise", "day", "latitude", "longitude"]].to_pandas()
    tows[::2].to_csv("plans/next.csv", index=False)
    command = "plan fit.nc plans/plan.toml --out out --workers 1"
    code, printed, _ = run(command)
    table, page = pd.read_csv("out/plan.csv", index_col=0), (tmp_path / "out/plan.html").read_text()
    assert code == 0 and "The best within a budget" in printed
    assert table.tows[["as now", "<ours>", "thinner"]].tolist() == [80, 40, 40]
    assert len(pd.read_csv("out/plan_tows.csv")) in table.tows.to_numpy()
    assert "figure-stations" in page and "figure-precision" in page and "<ours>" not in page

    monkeypatch.setattr("bayes_ichthyo.planning.trials.fit_posterior", None)
    assert run(command)[:2] == (0, printed)


def test_a_slip_in_a_plan_file_is_named(run, tmp_path):
    (tmp_path / "plan.toml").write_text("[costs]\nshipday = 1")
    code, _, error = run("plan fit.nc plan.toml --out out")
    assert code == 2 and "plan.toml: costs.shipday: unknown key; did you mean 'ship_day'?" in error
