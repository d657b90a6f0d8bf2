"""Writes the MDF and Parquet files of the tests with other people's libraries.

Run it in this folder, after `pip install asammdf pandas pyarrow`. In every file the speed is 0, 18 and 36 km/h
and NOx is 1.5, 2.125 and 1200 mg/s, a second apart.
"""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from asammdf import MDF, Signal, Source

SPEED = np.array([0.0, 18.0, 36.0])
NOX = np.array([1.5, 2.125, 1200.0])


def write_mdf(name, version, compression=0):
    tenths = np.arange(30) / 10
    seconds = np.arange(3.0)
    ecu = Source("ECU", "CAN1", "", Source.SOURCE_ECU, Source.BUS_TYPE_CAN)
    gps = Source("GPS", "serial", "", Source.SOURCE_IO, Source.BUS_TYPE_NONE)
    raw = (np.repeat(SPEED, 10) / 3.6 * 100 + 500).round().astype("u2")
    invalid = None
    if version >= "4":
        invalid = np.arange(30) == 12
        raw[12] = 65000
    gears = {"val_0": 0, "text_0": b"neutral", "val_1": 1, "text_1": b"first", "val_2": 2, "text_2": b"second"}
    fast = [
        Signal(raw, tenths, "m/s", "speed", conversion={"a": 0.01, "b": -5}, source=ecu, invalidation_bits=invalid),
        Signal(np.repeat([0, 1, 2], 10).astype("u1"), tenths, name="gear", conversion=gears),
    ]
    slow = [
        Signal((NOX / 1000).astype(">f8"), seconds, "g/s", "nox"),
        Signal((SPEED + 1).astype("f4"), seconds, "km/h", "speed", source=gps),
        Signal(np.array([b"a", b"bb", b"c"]), seconds, name="remark", encoding="latin-1"),
    ]
    with MDF(version=version) as file:
        file.append(fast)
        file.append(slow)
        file.save(name, overwrite=True, compression=compression)


write_mdf("plain.mf4", "4.10")
write_mdf("transposed.mf4", "4.11", compression=2)
write_mdf("version-3.mdf", "3.30")

frame = pd.DataFrame({"speed": np.repeat(SPEED, 2), "nox": np.repeat(NOX, 2), "half": np.full(6, 0.5, "f2")})
frame.index = pd.date_range("2024-01-01 10:00", periods=6, freq="500ms")
frame.to_parquet("pandas-index.parquet")

clock = pa.array([datetime.time(10, 0, second) for second in range(3)], pa.time32("s"))
pq.write_table(pa.table({"time": clock, "speed": SPEED, "nox": NOX, "half": np.full(3, 0.5, "f2")}), "time-of-day.parquet")
