# shellcheck shell=sh
# Sourced by the parts: a private apt in the current folder, which needs no root and installs nothing.

# The address that this machine's apt has for a suite.
mirror_of() {
    # shellcheck disable=SC2016 # These are apt's variables.
    apt-get indextargets --no-release-info --format '$(RELEASE) $(REPO_URI)' |
        awk -v suite="$1" '$1 == suite { print $2; exit }' | grep .
}

host_release() {
    sed -n 's/^VERSION_CODENAME=//p' /etc/os-release
}

apt_get() {
    apt-get -c apt/config -qq "$@"
}

# use_release CODENAME: fetches the package lists of a Debian release. Nothing counts as installed.
use_release() {
    mirror=$(mirror_of "$(host_release)") || {
        echo "ci/board: apt's configuration names no Debian mirror" >&2
        exit 1
    }
    mkdir -p apt/lists/partial apt/archives/partial apt/empty
    : >apt/status
    options='[arch=amd64 signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]'
    echo "deb $options $mirror $1 main" >apt/sources.list
    if security=$(mirror_of "$(host_release)-security"); then
        echo "deb $options $security $1-security main" >>apt/sources.list
    fi
    # The machine's hooks would act on the machine's own apt.
    cat >apt/config <<EOF
#clear APT::Update;
#clear DPkg;
Dir::Cache "$PWD/apt";
Dir::State "$PWD/apt";
Dir::State::status "$PWD/apt/status";
Dir::Etc::SourceList "$PWD/apt/sources.list";
Dir::Etc::SourceParts "$PWD/apt/empty";
Dir::Etc::PreferencesParts "$PWD/apt/empty";
Acquire::IndexTargets::deb::DEP-11::DefaultEnabled false;
Acquire::Languages none;
Acquire::Retries 3;
APT::Install-Recommends false;
APT::Sandbox::User "$(id -un)";
Debug::NoLocking true;
EOF
    apt_get update --error-on=any
}

# dependency PACKAGE PATTERN: the name of the package's dependency that matches.
dependency() {
    apt-cache -c apt/config depends "$1" | sed -n "s/^ *Depends: \($2\)$/\1/p" | grep -m 1 .
}

# unpack_downloads FOLDER. A link to a folder, such as /lib, stays a link.
unpack_downloads() {
    mkdir -p "$1"
    # shellcheck disable=SC2016 # The inner shell expands them.
    printf '%s\0' apt/archives/*.deb | xargs -0 -n 1 -P "$(nproc)" sh -c \
        'dpkg-deb --fsys-tarfile "$2" | tar -x -C "$1" --keep-directory-symlink --no-same-owner \
            --exclude=./usr/share/doc --exclude=./usr/share/locale --exclude=./usr/share/man' - "$1"
    rm apt/archives/*.deb
}

# unpack FOLDER PACKAGE...: those packages alone.
unpack() (
    folder=$1
    shift
    (cd apt/archives && apt-get -c ../config -qq download "$@")
    unpack_downloads "$folder"
)

# unpack_with_dependencies FOLDER PACKAGE...: also what they need that apt/status does not list.
unpack_with_dependencies() (
    folder=$1
    shift
    apt_get install --download-only --reinstall --yes "$@"
    unpack_downloads "$folder"
)
