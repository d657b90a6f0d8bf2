#!/bin/sh
# Makes each result here anew, with the dopetest that is named, from the scenario and files that it holds.
set -eu
dopetest=$(realpath "$1")
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

remake() {
    command=$1
    shift
    mkdir "$work/$command"
    cd "$work/$command"
    cp "$here/$command"/scenario.toml "$here/$command"/files/* .
    [ "$command" != monitor ] || cp "$here/$command"/recording/* .
    DOPETEST_LAB='' "$dopetest" "$command" scenario.toml "$@" --out result --report none
    rm -r "${here:?}/$command"
    mv result "$here/$command"
}

remake run --seed 1
remake check
remake prove
remake monitor test.csv
