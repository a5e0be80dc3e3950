# shellcheck shell=sh
# Sourced by the suite runners: a private Xvfb and Weston that end with the script, and the two
# libraries to compare.

root=$(cd "$(dirname "$0")/../.." && pwd)
XDG_RUNTIME_DIR=$(mktemp -d)
export XDG_RUNTIME_DIR
unset DISPLAY WAYLAND_DISPLAY EGL_PLATFORM LD_LIBRARY_PATH BATON_DRIVER

Xvfb -displayfd 3 -noreset -nolisten tcp -screen 0 1280x1024x24 \
    3>"$XDG_RUNTIME_DIR/display" >"$XDG_RUNTIME_DIR/xvfb.log" 2>&1 &
servers=$!
weston --backend=headless-backend.so --no-config --idle-time=0 --socket=wayland-suite \
    >"$XDG_RUNTIME_DIR/weston.log" 2>&1 &
servers="$servers $!"
trap 'kill $servers; wait; rm -rf "$XDG_RUNTIME_DIR"' EXIT
trap 'exit 130' INT TERM

tries=0
until [ -s "$XDG_RUNTIME_DIR/display" ] && [ -S "$XDG_RUNTIME_DIR/wayland-suite" ]; do
    tries=$((tries + 1))
    if [ "$tries" -gt 300 ]; then
        echo "Xvfb or Weston did not start:" >&2
        cat "$XDG_RUNTIME_DIR"/*.log >&2
        exit 1
    fi
    sleep 0.1
done

if [ ! -f "$root/target/dist/lib/libEGL.so.1" ]; then
    echo "Baton is not built: run make." >&2
    exit 1
fi

# on x11|wayland system|baton COMMAND...
on() (
    case $1 in
    x11) DISPLAY=:$(cat "$XDG_RUNTIME_DIR/display") && export DISPLAY ;;
    wayland) export WAYLAND_DISPLAY=wayland-suite ;;
    esac
    if [ "$2" = baton ]; then
        export LD_LIBRARY_PATH="$root/target/dist/lib"
    fi
    shift 2
    "$@"
)

# compare TITLE SYSTEM.csv BATON.csv, where each line is a case and its result. Prints the totals and
# the cases that differ. Fails if a case does worse on Baton, or if none passed.
compare() {
    awk -F, -v title="$1" '
        function rank(result) {
            return result == "pass" ? 3 : result == "warn" ? 2 : result == "skip" ? 1 : 0
        }
        function totals(name, count) {
            printf "  %-7s %d pass, %d warn, %d not supported, %d fail\n", name,
                count[3], count[2], count[1], count[0]
        }
        { result = tolower($NF); name = $0; sub(/,[^,]*$/, "", name) }
        NR == FNR { before[name] = result; on_system[rank(result)]++; next }
        { after[name] = result; on_baton[rank(result)]++ }
        END {
            print title
            totals("system:", on_system)
            totals("Baton:", on_baton)
            for (name in after) if (!(name in before)) before[name] = "absent"
            for (name in before) {
                now = name in after ? after[name] : "absent"
                if (now == before[name]) continue
                is_worse = rank(now) < rank(before[name])
                worse += is_worse
                printf "  %s %s: %s on the system, %s on Baton\n",
                    is_worse ? "WORSE " : "differs", name, before[name], now | "sort"
            }
            close("sort")
            printf "  %d worse on Baton\n", worse
            exit worse > 0 || on_baton[3] == 0
        }' "$2" "$3"
}
