"""A noisy controller that serves many runs from one process. It has no defeat device."""

import random
import sys


def main() -> None:
    noise = random.Random()
    for line in sys.stdin:
        fields = line.strip().split(",")
        if fields[0] == "begin":
            noise.seed(int(fields[1]))
        elif fields[0] == "end":
            print("end", flush=True)
        else:
            speed = float(fields[0])
            print((0.2 + speed / 100) * noise.uniform(0.9, 1.1))


if __name__ == "__main__":
    main()
