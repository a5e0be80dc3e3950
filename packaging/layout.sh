# What an installation consists of, and where it is. For the scripts in this folder.
# shellcheck shell=sh

fail() {
    echo "$0: $*" >&2
    exit 1
}

case ${PREFIX?} in
*[:\;,\$\#\"\'\\]*) fail "the linker cannot be given PREFIX=$PREFIX: leave out : ; , \$ # \\ and quotes" ;;
/*) prefix=$(realpath --canonicalize-missing --no-symlinks "$PREFIX") ;;
*) fail "PREFIX=$PREFIX must start with /" ;;
esac
prefix=${prefix%/}
# shellcheck disable=SC2034 # The scripts use it.
root=${DESTDIR-}$prefix

# Calls `$1 KIND SOURCE DESTINATION` for each file. The libraries have a folder of their own, which
# the dynamic loader does not search until it is told to.
each_file() {
    "$1" binary bin/baton bin/baton
    "$1" binary lib/libEGL.so.1 lib/baton/libEGL.so.1
    "$1" binary lib/libbaton-gl-preload.so lib/baton/libbaton-gl-preload.so
    "$1" link libEGL.so.1 lib/baton/libEGL.so
    "$1" built include/EGL/eglext_baton.h include/EGL/eglext_baton.h
    "$1" built include/GL/glext_baton.h include/GL/glext_baton.h
    "$1" built share/baton.1 share/man/man1/baton.1
    "$1" built share/baton.bash share/bash-completion/completions/baton
    "$1" built share/baton.fish share/fish/vendor_completions.d/baton.fish
    "$1" built share/_baton share/zsh/site-functions/_baton
    "$1" source LICENSE share/doc/baton/LICENSE
    "$1" built share/NOTICES share/doc/baton/NOTICES
    "$1" pkg-config packaging/baton.pc.in lib/pkgconfig/baton.pc
}
