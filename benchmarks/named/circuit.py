"""A transistor preamplifier in ngspice: a common-emitter stage, and an optional follower."""

import re
import subprocess

from pymoo.core.variable import Binary, Real

from pymoo_r2hca import LogReal, Ordered

E12 = (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)
NETLIST = """preamplifier
.model small npn is=1e-14 bf=200 vaf=100 rb=60 ikf=0.1 cje=12p cjc=4p tf=0.4n
vsupply top 0 {supply}
vsource source 0 dc 0 ac 1
rsource source in 600
cin in base {coupling}
rupper top base {upper}
rlower base 0 {lower}
q1 collector base emitter small
rcollector top collector {collector}
rseries emitter tail {series}
remitter tail 0 {emitter}
cbypass tail 0 {bypass}
{output}
cload out 0 200p
cblock out load 10u
rload load 0 10k
.control
set num_threads=1
op
let power = -i(vsupply) * v(top)
let above = v(top) - v(collector)
let below = v(collector) - v(emitter)
print power above below
ac dec 20 0.1 1g
meas ac gain find vdb(load) at=5k
let edge = gain - 3
meas ac low when vdb(load)=edge rise=1
meas ac high when vdb(load)=edge fall=last
noise v(load) vsource dec 4 20 20k
print inoise_total
quit
.endc
.end
"""
FOLLOWER = "q2 top collector out small\nrfollower out 0 {follower}"
MEASURED = ("power", "above", "below", "gain", "low", "high", "inoise_total")
# The worst values of interest, and the best that a designer might hope for.
WORST = {"power": 0.1, "noise": 2e-6, "capacitance": 1e-3, "gain": 20, "bandwidth": 5e4}
BEST = {"power": 1e-3, "noise": 4e-7, "capacitance": 1e-6, "gain": 50, "bandwidth": 1e7}


def simulate(x):
    output = FOLLOWER.format(**x) if x["buffered"] else "vwire collector out 0"
    netlist = NETLIST.format(output=output, **x)
    printed = subprocess.run(["ngspice", "-b"], input=netlist, capture_output=True, text=True)
    found = dict(re.findall(r"(?m)^(\w+)\s*=\s*(\S+)", printed.stdout))
    if not all(name in found for name in MEASURED):
        return None  # It has no pass band.
    power, above, below, gain, low, high, noise = (float(found[name]) for name in MEASURED)
    return {
        "power": power, "noise": noise, "capacitance": x["coupling"] + x["bypass"], "gain": gain,
        "bandwidth": high, "lowest frequency": low, "swing": min(above, below - 0.2),
    }  # fmt: skip


def _resistor(low, high):
    values = (round(step * 10.0**decade, 1) for decade in range(-1, 7) for step in E12)
    return Ordered(options=[value for value in values if low <= value <= high])


STATEMENT = {
    "vars": {
        "supply": Real(bounds=(3, 15)),
        "upper": _resistor(1e4, 2.2e6),
        "lower": _resistor(1e3, 1e6),
        "collector": _resistor(220, 1e5),
        "series": _resistor(1, 1e3),
        "emitter": _resistor(47, 4.7e4),
        "coupling": LogReal(bounds=(1e-8, 1e-4)),
        "bypass": LogReal(bounds=(1e-7, 1e-3)),
        "buffered": Binary(),
        "follower": _resistor(330, 1e5),
    },
    "minimise": ["power", "noise", "capacitance"],
    "maximise": ["gain", "bandwidth"],
    "log_scale": ["power", "noise", "capacitance", "bandwidth"],
    "at_least": {"swing": 0.5, "gain": 20},
    "at_most": {"lowest frequency": 100},
    "only_if": {"follower": {"buffered": [True]}},
}
