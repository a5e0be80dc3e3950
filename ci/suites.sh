# shellcheck shell=sh
# Sourced by the scripts that run the tests which `cargo test` ignores.

# built_suites [CARGO OPTION...]: builds the test programs, and prints their paths. They have the same
# packages as in `make test`, so that nothing is built twice.
built_suites() {
    built=$("${CARGO:-cargo}" test --workspace --no-run --message-format json-render-diagnostics "$@") &&
        printf '%s\n' "$built" |
        sed -n 's/.*"profile":{[^}]*"test":true}.*"executable":"\([^"]*\)".*/\1/p' | sort
}

# ignored_in SUITE PATTERN: the names of the ignored tests whose whole reason matches.
# A list has no reasons. A suite prints one when it is asked for a test that it then ignores.
ignored_in() {
    ignored=$("$1" --list --ignored --format terse) &&
        echo "$ignored" | sed -n 's/: test$//p' |
        xargs -r "$1" --exact --format pretty --color never |
        sed -n "s/^test \([^ ]*\) .*ignored, $2$/\1/p"
}
