import sys

from symbounds._cli.shared import Options, Parser, add_digits, add_json, add_model, open_model, print_json, print_rows


def configure(parser: Parser) -> None:
    add_model(parser)
    parser.add_argument(
        "--result", action="append", default=[], metavar="R", help="may be repeated (default: every quick result)"
    )
    add_digits(parser)
    parser.add_argument("--certify", action="store_true", help="give each value as an interval, rounded outward")
    add_json(parser)


def run(options: Options) -> None:
    from symbounds._algebra.digits import decimal
    from symbounds._model.evaluation import Evaluation

    queue, given = open_model(options)
    evaluation = Evaluation(queue._layout, given)
    values = evaluation.enclose_all(options.result, options.digits)
    results = {name: decimal(value, options.digits) for name, value in values.enclosures.items()}
    approximations = [name for name in results if evaluation.result(name).entry.nature == "approximation"]
    enclosures = {
        name: evaluation.certified(name, values.enclosures[name], options.digits) for name in results if options.certify
    }
    if options.json:
        content = {"model": options.model, "parameters": evaluation.parameters(options.digits), "results": results}
        if options.certify:
            content["enclosures"] = {name: list(ends) for name, ends in enclosures.items() if ends}
            content["uncertified"] = [name for name, ends in enclosures.items() if not ends]
        print_json(content | {"approximations": approximations, "skipped": values.skipped})
        return
    for name, ends in enclosures.items():
        results[name] = (
            f"[{ends[0]}, {ends[1]}]" if ends else f"{results[name]}  (not certified: its error is only estimated)"
        )
    print_rows((name, value + "  (approximation)" * (name in approximations)) for name, value in results.items())
    for reason in dict.fromkeys(values.skipped.values()):
        names = ", ".join(name for name, own in values.skipped.items() if own == reason)
        print(f"left out {names}: {reason}", file=sys.stderr)
