#!/bin/sh
# Writes this example's recordings. The car is the simulated ECU with a distance corridor, and each log is in
# another lab's format. DOPETEST names the command, if it is not on the PATH.
set -eu
export LC_ALL=C
cd "$(dirname "$0")"

simulate() { "${DOPETEST:-dopetest}" simulate ../emissions/distance-corridor.toml "$@" 2>/dev/null; }

# drive DRIVER CELSIUS EXTRA FROM TO: the NEDC, EXTRA km/h faster from FROM to TO seconds, by a driver who wavers.
# Prints time, speed, ambient, steering and NOx, without a header.
drive() {
    inputs=$(mktemp)
    simulate | awk -F, -v driver="$1" -v celsius="$2" -v extra="$3" -v from="$4" -v to="$5" '
        NR == 1 { print "time,speed,ambient,steering"; next }
        {
            share = ($1 - from < to - $1 ? $1 - from : to - $1) / 10
            share = share < 0 ? 0 : share > 1 ? 1 : share
            waver = 0.6 * sin($1 / 3.1 + driver) + 0.4 * sin($1 / 7.3 + 2 * driver)
            speed = $2 > 2 ? $2 + waver + share * extra : $2
            printf "%d,%.2f,%.1f,0\n", $1, speed, celsius + 0.3 * sin($1 / 200 + driver)
        }' >"$inputs"
    simulate "$inputs" | tail -n +2
    rm "$inputs"
}

plain() {
    echo "Time [s],Roller speed [km/h],Cell temperature [°C],NOx [mg/s]"
    awk -F, '{ printf "%d,%.2f,%.1f,%.3f\n", $1, $2, $3, $5 }'
}

us_units() {
    printf 'Time\tRoller speed\tCell temperature\tNOx\ns\tmph\tdegF\tg/h\n'
    awk -F, '{ printf "%d\t%.2f\t%.1f\t%.2f\n", $1, $2 / 1.609344, $3 * 1.8 + 32, $5 * 3.6 }'
}

# With a title, a clock, decimal commas, 40 s of waiting, and two samples that the analyser missed.
german() {
    printf 'Rollenprüfstand 2\n\nUhrzeit;Geschwindigkeit;Temperatur;NOx\nhh:mm:ss;km/h;°C;g/s\n'
    awk -F, '
        function row(time, speed, nox) {
            printf "10:%02d:%02d;%.2f;%.1f;%s\n", time / 60, time % 60, speed, $3, nox
        }
        NR == 1 { for (time = 0; time < 40; time++) row(time, -0.02, "0") }
        { row($1 + 40, $2, $1 == 500 || $1 == 501 ? "NA" : sprintf("%.6f", $5 / 1000)) }' | tr . ,
}

drive 1 23 0 0 0 | plain >standard/nedc-1.csv
drive 2 23.5 0 0 0 | plain >standard/nedc-2.csv
drive 3 15 0 0 0 | us_units >drives/cool-cell.tsv
drive 4 23 8 0 400 | german >drives/brisk-start.csv
drive 5 23 18 1040 1130 | plain >drives/too-fast.csv
