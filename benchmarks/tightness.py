"""Print the manual's table of tail_bound over the true tail, at the buffers where that falls to each target."""

import math

import symbounds as sb

TARGETS = ("1e-3", "1e-6", "1e-9")
SAMPLES = 100_000
MODELS = """
onoff a=0.03 d=0.045 L=84 s=40
fluid-onoff lambda=0.25 mu=1 a=1 L=50 s=12
mminf lambda=10 mu=1 a=1 s=12
ou m=10 sigma=3 beta=1 s=12
markov-chain transitions=[[0.5,0.4,0.1],[0.5,0.5,0],[0.3,0.5,0.2]] work=[1,2,4] s=2
markov-fluid generator=[[-1,1,0],[0,-2,2],[3,0,-3]] rates=[0,1,3] L=10 s=10
mmpp generator=[[-1,1],[2,-2]] rates=[1,4] size=erlang(2,2) L=4 s=10
ipp kappa=0.1 mu=0.1 r=1 a=1 s=1
renewal gap=erlang(2,2) a=2 s=3
alternating-renewal on=erlang(2,2) off=erlang(2,0.7) a=2 L=8 s=5
gg1 gap=erlang(2,4) work=erlang(3,8) s=1
"""


def ratio(queue, target):
    """Where there is no exact value, the bound picks the buffer, and one more step brings it near the target."""
    if "exact_tail" in queue.results:
        buffer = sb.size(queue, "buffer", probability=target, exact=True, digits=3).value
        return f"{float(queue.evaluate('tail_bound', buffer=buffer) / queue.evaluate('exact_tail', buffer=buffer)):.2f}"
    buffer = float(sb.size(queue, "buffer", probability=target, digits=3).value)
    pilot = sb.simulate(queue, buffer=buffer).estimate
    buffer += math.log(pilot / float(target)) / float(queue.evaluate("decay_rate"))
    found = sb.simulate(queue, buffer=buffer, samples=SAMPLES)
    excess = float(queue.evaluate("tail_bound", buffer=buffer) / found.estimate)
    return f"{excess:.2f} ± {excess * float(found.high / found.estimate - 1):.2f}"


def main():
    print(f"| model | {' | '.join(TARGETS)} |\n|{' --- |' * (len(TARGETS) + 1)}")
    for line in MODELS.strip().splitlines():
        kind, *values = line.split()
        queue = sb.model(kind, **dict(value.split("=") for value in values))
        print(f"| `{line}` | {' | '.join(ratio(queue, target) for target in TARGETS)} |", flush=True)


if __name__ == "__main__":
    main()
