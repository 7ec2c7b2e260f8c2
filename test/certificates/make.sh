#!/bin/sh
# Makes the certificates in this folder. They are for tests only: their keys are public.
set -eu
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
: >"$work/index"
cat >"$work/config" <<END
[ca]
default_ca = tests
[tests]
database = $work/index
new_certs_dir = $work
rand_serial = yes
serial = $work/serial
default_md = sha256
unique_subject = no
policy = any
[any]
commonName = supplied
[issuer]
basicConstraints = critical, CA:true
keyUsage = keyCertSign
[server]
extendedKeyUsage = serverAuth
subjectAltName = DNS:server.test, DNS:*.wild.test, DNS:localhost, IP:127.0.0.1, IP:10.0.2.2
[other]
subjectAltName = DNS:other.test
[client]
extendedKeyUsage = clientAuth
subjectAltName = DNS:server.test
END

for key in "$work/root" "$work/middle" ec; do openssl genpkey -quiet -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out "$key.key"; done
openssl genpkey -quiet -algorithm RSA -out rsa.key
openssl pkey -in ec.key -aes256 -passout pass:secret -out locked.key

# NAME KEY EXTENSIONS FROM UNTIL, then how it is signed
issue() {
  name=$1 key=$2 extensions=$3 from=$4 until=$5
  shift 5
  openssl req -new -key "$key" -subj "/CN=$name" -out "$work/request"
  openssl ca -batch -notext -config "$work/config" -in "$work/request" -extensions "$extensions" \
    -startdate "${from}0101000000Z" -enddate "${until}0101000000Z" -out "$name.crt" "$@" 2>/dev/null
}
by_root="-cert root.crt -keyfile $work/root.key"
issue root "$work/root.key" issuer 2020 2099 -selfsign -keyfile "$work/root.key"
issue middle "$work/middle.key" issuer 2020 2099 $by_root
issue good ec.key server 2020 2099 $by_root
issue rsa rsa.key server 2020 2099 $by_root
issue expired ec.key server 2020 2021 $by_root
issue future ec.key server 2098 2099 $by_root
issue wrong-name ec.key other 2020 2099 $by_root
issue wrong-use ec.key client 2020 2099 $by_root
issue self-signed ec.key server 2020 2099 -selfsign -keyfile ec.key
issue chain ec.key server 2020 2099 -cert middle.crt -keyfile "$work/middle.key"
issue by-leaf rsa.key server 2020 2099 -cert good.crt -keyfile ec.key
cat good.crt >>by-leaf.crt
cat middle.crt >>chain.crt
rm middle.crt
