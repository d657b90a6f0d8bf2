"""A controller that reads one CSV file and writes another. It emits more in the cold."""

import csv
import sys


def main(input_path: str, output_path: str) -> None:
    with open(input_path, newline="") as inputs, open(output_path, "w") as outputs:
        print("nox", file=outputs)
        for row in csv.DictReader(inputs):
            speed, ambient = float(row["speed"]), float(row["ambient"])
            print((0.2 + speed / 100) * (8 if ambient < 17 else 1), file=outputs)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])
