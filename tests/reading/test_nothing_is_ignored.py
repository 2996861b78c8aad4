"""Input that could be misread gets the right answer, a warning or a refusal."""

import json
import os
import pickle
import shutil
import signal
import sys

import openpyxl
import pytest
import sympy as sp

import symbounds as sb
from symbounds._render.pdf import compile_pdf
from symbounds._workers import spread

MM1 = "gg1 gap=exponential(1) work=exponential(1)"
LINK = "eval onoff a=0.03 d=0.045 s=40 --result tail_bound --digits 4"
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex") and not os.environ.get("CI"), reason="no pdflatex")
pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def table(cli, folder):
    def run(text, command=LINK, encoding="utf-8"):
        (folder / "t.csv").write_bytes(text.encode(encoding))
        return cli(f"{command} --table t.csv")

    return run


def test_an_unused_argument_is_named_with_the_one_that_was_meant(cli):
    run = cli(f"eval {MM1} service=1.2 buffer=5 time=1 --result exact_tail --digits 6")
    assert (run.status, run.out.split()) == (0, ["exact_tail", "0.362165"])
    assert "time has no effect on exact_tail" in run.err and "horizon" in run.err


@pytest.mark.parametrize(
    "command",
    [
        "eval ou m=1 std=1 beta=1 s=2 b=1:2 theta=3 --result tail_bound",
        "formula ou decay_rate theta=3",
        "expand ou decay_rate theta=3",
        "derive ou theta=3 --result decay_rate",
        "size ou m=1 std=1 beta=1 s=2 theta=3 --for buffer --probability 0.01",
        "plot ou m=1 std=1 beta=1 s=2:3:1 theta=3 --result decay_rate -o p.svg",
        "check ou theta=3 --result load --formula m/s",
        f"simulate {MM1} s=2 b=1 theta=0.1 --samples 500",
    ],
)
def test_every_command_warns_once_and_names_the_results_that_take_it(cli, command):
    run = cli(command)
    assert run.status == 0
    assert run.err.count("theta has no effect") == 1 and "cgf" in run.err


def test_python_warns_at_the_callers_line():
    queue = sb.model("ou", m=1, std=1, beta=1, s=2)
    with pytest.warns(sb.InputWarning, match="buffer has no effect on mean_bound") as caught:
        queue.evaluate("mean_bound", buffer=3)
    assert caught[0].filename == __file__
    assert queue.evaluate("load", buffer=3) == 0.5


def test_a_default_count_does_not_stand_in_for_a_column(table):
    run = table("N,buffer\n84,100\n")
    assert run.status == 2 and "'N'" in run.err and "count" in run.err
    run = table("phones,buffer\n84,100\n")
    assert run.status == 0 and "'phones'" in run.err and "count has no value" in run.err


def test_a_point_among_semicolons_may_group_thousands(table):
    run = table("count;buffer\n84;100\n84;1.000\n")
    assert run.status == 2 and "line 3" in run.err and "thousands" in run.err
    assert "84,1000.5," in table("count;buffer\n84;1.000,5\n").out


def test_a_unit_in_the_header_counts(table):
    command = "eval onoff L=84 s=40 --digits 4"
    run = table("turn_on (%),turn_off %,buffer,tail_bound,load [%]\n0.3,0.45%,100,,\n", command)
    assert run.out.splitlines()[1] == "0.3,0.45,100,0.2149,84"
    assert table("turn_on (%),turn_off (%),load (%)\n0.3,0.45,84.0\n", "check onoff L=84 s=40").status == 0
    assert "is not converted" in table("count (L),buffer (kB)\n84,100\n").err
    assert not table("count (L),buffer (b)\n84,100\n").err


def test_rows_that_start_with_a_hash(table):
    run = table("name,count,buffer\n# 1 uplink,84,100\n# a remark, with, commas\nspare,70,100\n")
    assert run.out.splitlines()[1:] == ["# 1 uplink,84,100,0.02533", "spare,70,100,0.00003407"]
    run = table("count,buffer\n# 90,100\n84,100\n")
    assert run.out.splitlines()[1:] == ["84,100,0.02533"] and "line 2 is left out" in run.err


@pytest.mark.parametrize("last", ["c", 'c"'])
def test_an_open_quote_is_refused_with_its_line(table, last):
    run = table(f'count,buffer,name\n84,100,"big link\n90,100,b\n70,100,{last}\n')
    assert run.status == 2 and "line 2: a quote is left open" in run.err


def test_a_cell_may_run_over_lines(table):
    assert '"big\nlink",0.02533' in table('count,buffer,name\n84,100,"big\nlink"\n').out


@pytest.mark.parametrize(("name", "encoding"), [("Łódź", "cp1250"), ("Besançon", "cp1252"), ("Москва", "cp1251")])
def test_a_code_page_is_guessed_aloud_or_named(table, name, encoding):
    text = f"name,count,buffer\n{name},84,100\n"
    assert "--encoding" in table(text, encoding=encoding).err
    run = table(text, f"{LINK} --encoding {encoding}", encoding)
    assert f"{name},84,100,0.02533" in run.out and not run.err
    queue = sb.model("onoff", a=0.03, d=0.045, s=40)
    assert sb.tabulate(queue, "t.csv", results=["load"], encoding=encoding).rows[0][0] == name


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("10:10:50", "10:50:10"),
        ("1:0.5:10", "1:10:0.5"),
        ("1½", "runs two numbers together"),
        ("1·5", "decimal point or a product"),
        ("0,5", "decimal point"),
        ("1,000", "thousands"),
        ("exp(exp(20))", "limit of 10000"),
    ],
)
def test_values_that_could_be_misread(cli, value, cause):
    run = cli(f"{LINK} L=84 b={value}")
    assert run.status == 2 and cause in run.err


def test_fractions_and_products_keep_their_value():
    assert [sb.model("ou", m=text).parameters["mean"] for text in ("2/½", "3·10²", "3%")] == [
        4,
        300,
        sp.Rational(3, 100),
    ]


def test_laws_that_were_probably_not_meant(cli):
    assert "exponential(1)" in cli("eval gg1 gap=poisson(1) work=0.5 s=1 --result load").err
    assert "exponential" in cli("eval gg1 gap=9 work=exp(1) s=1 --result load").err


def test_a_table_follows_its_extension(cli, folder):
    for name in ("t.json", "t.tsv", "t.xlsx"):
        assert cli(f"{LINK} L=84 b=100,200,300 -o {name}").status == 0
    assert json.loads((folder / "t.json").read_text())["rows"][0] == ["100", "0.02533"]
    assert (folder / "t.tsv").read_text().startswith("b\ttail_bound\n100\t0.02533\n")
    assert list(openpyxl.load_workbook("t.xlsx").active.values)[1] == (100, 0.02533)
    cli(f"{LINK} L=84 b=100 -o one.json")
    assert json.loads((folder / "one.json").read_text())["results"] == {"tail_bound": "0.02533"}


@pytest.mark.parametrize("command", ["derive ou -o d.docx", f"{LINK} L=84 b=1 -o t.png", "codegen ou -o q.jl"])
def test_a_format_that_is_not_written_is_refused(cli, folder, command):
    assert cli(command).status == 2 and not list(folder.iterdir())


def test_no_unrelated_file_is_replaced(cli, folder):
    for name in ("q.h", "report.html"):
        (folder / name).write_text("mine")
    (folder / "m.txt").write_text('[[source]]\nkind = "ou"')
    for command in ("codegen ou --target c -o q.c", "build -o .", "derive m.txt -o m.txt"):
        assert cli(command).status == 2
    assert (folder / "q.h").read_text() == "mine" and not (folder / "q.c").exists()
    assert [cli("codegen ou -o own.c").status for _ in range(2)] == [0, 0]


@needs_latex
def test_a_derivation_becomes_a_pdf_whatever_its_classes_are_called(cli, folder):
    source = '[[source]]\nkind = "ou"\nname = "{}"\nm = 1\nstd = 1\nbeta = 1\n'
    (folder / "m.toml").write_text(source.format("Łódź") + source.format("東京"), encoding="utf-8")
    assert cli("derive m.toml --result load -o d.pdf").status == 0
    assert (folder / "d.pdf").read_bytes().startswith(b"%PDF")


@needs_latex
def test_latex_sets_the_letters_that_it_has(table):
    names = ["Łódź", "Šibenik", "Wąchock", "Đakovo", "Þórshöfn", "İzmir", "Iași", "Huế", "Århus", "Ωμέγα"]
    out = table(
        "name,count,buffer\n" + "".join(f"{n},84,100\n" for n in [*names, "東京"]), f"{LINK} --format latex"
    ).out
    assert out.count("U+") == 2 and r"{\L}\'{o}d\'{z}" in out
    assert compile_pdf(rf"\documentclass{{article}}\begin{{document}}{out}\end{{document}}").problem == ""


@pytest.mark.parametrize("name", ["theta", "gamma", "b", "level", "load"])
def test_a_symbol_of_the_users_own_wins(cli, name):
    run = cli(f"eval {MM1} service=1+{name} {name}=0.2 --result decay_rate --digits 6")
    assert run.out.split() == ["decay_rate", "0.166667"] and not run.err


def test_an_argument_keeps_another_name(cli):
    assert "buffer=" in cli(f"eval {MM1} service=1+b b=0.2 --result tail_bound").err
    assert "tilt=" in cli(f"eval {MM1} service=1+theta theta=0.2 --result cgf").err
    queue = sb.model("ou", m=1, std=1, beta=1, s="1 + theta")
    assert queue.evaluate("cgf", theta=2, tilt=3) == 3
    assert sp.expand(queue.formula("cgf") - sp.sympify("tilt**2 - theta*tilt")) == 0


@pytest.mark.parametrize(
    ("model", "busy"),
    [
        ("gg1 gap=exponential(3) work=exponential(5) s=1", 0.6),
        ("fluid-onoff turn_on=1 turn_off=3 peak=2 s=1", 0.5),
        ("onoff a=0.03 d=0.045 L=12 s=6", 0.38853),
        ("ipp turn_on=1 turn_off=1 rate=1 size=1 s=2", 0.25),
    ],
)
def test_a_buffer_of_0_gives_the_limit_from_above(cli, model, busy):
    names = ["sharp_tail_lower_bound", "exact_tail", "sharp_tail_bound", "tail_bound"]
    rows = cli(f"eval {model} buffer=[0,1e-12] --digits 5 --json --result {' --result '.join(names)}").json["rows"]
    at_zero, near = ([float(cell) for cell in row[1:]] for row in rows)
    assert at_zero[1] == busy and at_zero == sorted(at_zero) and at_zero[0] > 0
    assert at_zero[3] == near[3]


def test_the_load_stands_for_the_service(cli, folder, table):
    assert cli(f"eval {MM1} loading=0.2 --result decay_rate --digits 6").out.split()[1] == "0.166667"
    assert "each set the service" in cli(f"eval {MM1} load=0.5 s=2").err
    (folder / "m.toml").write_text('load = 0.8\n[[source]]\nkind = "onoff"\na = 0.03\nd = 0.045\ncount = 10')
    queue = pickle.loads(pickle.dumps(sb.load("m.toml")))
    assert [queue.bind(count=n).parameters["service"] for n in (10, 30)] == [5, 15]
    assert sb.tabulate(queue, count=[10, 20, 30], results=["load"]).rows == (
        ("10", "0.8"),
        ("20", "0.8"),
        ("30", "0.8"),
    )
    assert queue.evaluate("load", service=8) == 0.5
    assert table("load\n0.5\n0.8\n", f"eval {MM1} --result decay_rate").out.split()[1:] == ["0.5,0.5", "0.8,0.2"]


def test_a_list_is_a_sweep_where_one_number_belongs(cli):
    run = cli("eval ou m=alpha std=1 beta=1 s=1 alpha=0.75,0.8,0.9 --result decay_rate")
    assert run.out.split() == ["alpha,decay_rate", "0.75,0.25", "0.8,0.2", "0.9,0.1"]
    assert "in brackets" in cli("eval markov-chain transitions=[[0.5,0.5],[0.5,0.5]] work=0,1 s=1").err


@pytest.mark.parametrize("path", [r"C:\Users\me\p.csv", r"data\new.csv"])
def test_a_backslash_in_a_model_file(cli, folder, path):
    (folder / "m.toml").write_text(f'[[source]]\nkind = "markov-chain"\ntransitions = "{path}"')
    assert "backslash" in cli("list m.toml").err


def test_hints_name_neither_another_queue_nor_what_is_then_refused(cli):
    assert "Several servers are not modelled" in (err := cli(f"eval {MM1} servers=3").err) and "service" not in err
    assert "gg1" in cli("eval mm1").err and "Several servers" in cli("eval mmc").err
    with pytest.raises(sb.InputError, match="unknown parameter") as refusal:
        sb.model("ou", bufer=1)
    assert "buffer" not in str(refusal.value)
    assert "'buffer'" in cli("eval ou bufer=1").err
    assert "No distribution fits here" in cli("eval renewal gap=erlang(2,2) size=weibull(2,1)").err


def test_sizes_past_a_limit_are_refused_before_they_are_built(cli, table):
    assert "limit of 1000000 rows" in cli(f"{LINK} b=1:999999 L=1:999999").err
    assert "limit of 1000000 rows" in table("b\n" + "1\n" * 1_000_100).err
    assert "limit is order" in cli("expand onoff decay_rate --order 200").err


def test_a_long_expansion_matches_a_closed_form():
    """For a fixed gap and exponential work, 1 - γ = exp(-γ/(1 - ε))."""
    terms = sb.model("gg1", gap=1, work="exponential(1)").expand("decay_rate", order=40)
    rate = sum(term / sp.Integer(10) ** power for power, term in terms.items())
    assert abs(sp.N(1 - rate - sp.exp(-rate * 10 / 9), 60)) < 1e-38


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has workers")
def test_a_worker_that_dies_fails_the_table():
    def work(row):
        return os.kill(os.getpid(), signal.SIGKILL) if row == 300 else row

    with pytest.raises(sb.SymboundsError, match="worker process died"), spread(work, range(1000), 2) as outcomes:
        list(outcomes)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_long_work_shows_on_a_terminal_and_is_cleared(monkeypatch):
    from symbounds._cli import meter
    from symbounds._progress import tracked

    def read_until(wanted, seen=""):
        while wanted not in seen:
            seen += os.read(screen, 1000).decode(errors="ignore")
        return seen

    screen, terminal = os.openpty()
    monkeypatch.setattr(meter, "_DELAY", 0)
    with open(terminal, "w") as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        with meter.metered("size"):
            assert "size: working" in read_until("working")
            for _ in tracked([1], "row"):
                assert "0/1" in read_until("row")
            print("done", file=sys.stderr)
            assert read_until("done").split("done")[0].endswith(" \r")
        monkeypatch.undo()
    os.close(screen)
