// Certificates, keys and settings.
#include <mbedtls/error.h>
#include <mbedtls/psa_util.h>
#include <string.h>

#include "tls.h"

#define TICKET_LIFETIME_S (2 * 3600)
#define RANDOM mbedtls_psa_get_random, MBEDTLS_PSA_RANDOM_STATE

// ChaCha20 comes first: without AES instructions it is the quicker, and it leaks nothing through the cache.
static const int cipher_suites[] = {
    MBEDTLS_TLS1_3_CHACHA20_POLY1305_SHA256,
    MBEDTLS_TLS1_3_AES_128_GCM_SHA256,
    MBEDTLS_TLS1_3_AES_256_GCM_SHA384,
    MBEDTLS_TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256,
    MBEDTLS_TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256,
    MBEDTLS_TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256,
    MBEDTLS_TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256,
    MBEDTLS_TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384,
    MBEDTLS_TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384,
    0,
};

char *terminated(Bytes bytes) {
  char *copy = extras_calloc(bytes.length + 1, 1);
  return copy ? memcpy(copy, bytes.data, bytes.length) : NULL;
}

static void finish_context(Object *object) {
  Context *context = (Context *)object;
  mbedtls_ssl_config_free(&context->config);
  mbedtls_ssl_ticket_free(&context->tickets);
  mbedtls_x509_crt_free(&context->trusted);
  mbedtls_x509_crt_free(&context->chain);
  mbedtls_pk_free(&context->key);
  for (char **name = context->protocols; *name; name++) extras_free(*name);
}

static int configure(Context *context, bool is_server, bool must_verify) {
  mbedtls_ssl_config *config = &context->config;
  int endpoint = is_server ? MBEDTLS_SSL_IS_SERVER : MBEDTLS_SSL_IS_CLIENT;
  int error = mbedtls_ssl_config_defaults(config, endpoint, MBEDTLS_SSL_TRANSPORT_STREAM, MBEDTLS_SSL_PRESET_DEFAULT);
  if (error) return error;
  mbedtls_ssl_conf_rng(config, RANDOM);
  mbedtls_ssl_conf_ciphersuites(config, cipher_suites);
  if (is_server) {
    mbedtls_ssl_conf_session_tickets_cb(config, mbedtls_ssl_ticket_write, mbedtls_ssl_ticket_parse, &context->tickets);
    return mbedtls_ssl_ticket_setup(&context->tickets, RANDOM, MBEDTLS_CIPHER_CHACHA20_POLY1305, TICKET_LIFETIME_S);
  }
  mbedtls_ssl_conf_session_tickets(config, MBEDTLS_SSL_SESSION_TICKETS_DISABLED);
  mbedtls_ssl_conf_authmode(config, must_verify ? MBEDTLS_SSL_VERIFY_REQUIRED : MBEDTLS_SSL_VERIFY_OPTIONAL);
  mbedtls_ssl_conf_ca_chain(config, &context->trusted, NULL);
  return 0;
}

EXTRA(tls_context_new) {
  if (psa_crypto_init() != PSA_SUCCESS) return 0;
  Context *context = object_new(sizeof *context, 'C', finish_context);
  if (!context) return 0;
  mbedtls_ssl_config_init(&context->config);
  mbedtls_ssl_ticket_init(&context->tickets);
  mbedtls_x509_crt_init(&context->trusted);
  mbedtls_x509_crt_init(&context->chain);
  mbedtls_pk_init(&context->key);
  if (configure(context, args[0].number, args[1].number) == 0) return (intptr_t)context;
  object_release(&context->object);
  return 0;
}

// Mbed TLS takes PEM only with its zero byte counted, and DER only without.
static size_t size_to_parse(const char *copy, Bytes bytes) { return bytes.length + (strstr(copy, "-----BEGIN ") != NULL); }

// The number that could not be read, or an error if none could.
static int add_certificates(mbedtls_x509_crt *chain, Bytes bytes) {
  char *copy = terminated(bytes);
  if (!copy) return MBEDTLS_ERR_X509_ALLOC_FAILED;
  int result = mbedtls_x509_crt_parse(chain, (uint8_t *)copy, size_to_parse(copy, bytes));
  extras_free(copy);
  return result;
}

EXTRA(tls_trust) {
  Context *context = args[0].object;
  return context->is_sealed ? MBEDTLS_ERR_SSL_BAD_CONFIG : add_certificates(&context->trusted, args[1].bytes);
}

// The roots are read once, where they lie, for all contexts. One with a kind of key that is not built in is left out.
EXTRA(tls_trust_roots) {
  static mbedtls_x509_crt roots;
  static size_t done_bytes;
  Context *context = args[0].object;
  Bytes all = extras_roots();
  while (done_bytes < all.length) {
    uint8_t *start = all.data + done_bytes, *content = start;
    size_t size;
    if (mbedtls_asn1_get_tag(&content, all.data + all.length, &size, MBEDTLS_ASN1_CONSTRUCTED | MBEDTLS_ASN1_SEQUENCE)) break;
    size += content - start;
    int error = mbedtls_x509_crt_parse_der_nocopy(&roots, start, size);
    if (error == MBEDTLS_ERR_X509_ALLOC_FAILED) return error;
    done_bytes += size;
  }
  if (context->is_sealed) return MBEDTLS_ERR_SSL_BAD_CONFIG;
  mbedtls_ssl_conf_ca_chain(&context->config, &roots, NULL);
  return 0;
}

EXTRA(tls_set_chain) {
  Context *context = args[0].object;
  if (context->is_sealed || context->has_identity) return MBEDTLS_ERR_SSL_BAD_CONFIG;
  int result = add_certificates(&context->chain, args[1].bytes);
  return result > 0 ? MBEDTLS_ERR_X509_INVALID_FORMAT : result;
}

EXTRA(tls_set_key) {
  Context *context = args[0].object;
  if (context->is_sealed || context->has_identity || !context->chain.version) return MBEDTLS_ERR_SSL_BAD_CONFIG;
  Bytes key = args[1].bytes, passphrase = args[2].bytes;
  char *copy = terminated(key);
  if (!copy) return MBEDTLS_ERR_PK_ALLOC_FAILED;
  mbedtls_pk_free(&context->key);
  int error = mbedtls_pk_parse_key(&context->key, (uint8_t *)copy, size_to_parse(copy, key),
                                   passphrase.length ? passphrase.data : NULL, passphrase.length, RANDOM);
  mbedtls_platform_zeroize(copy, key.length);
  extras_free(copy);
  if (error) return error;
  if (mbedtls_pk_check_pair(&context->chain.pk, &context->key, RANDOM) != 0) return MBEDTLS_ERR_SSL_PK_TYPE_MISMATCH;
  context->has_identity = true;
  return mbedtls_ssl_conf_own_cert(&context->config, &context->chain, &context->key);
}

EXTRA(tls_add_protocol) {
  Context *context = args[0].object;
  Bytes name = args[1].bytes;
  int count = 0;
  while (context->protocols[count]) count++;
  bool is_name = name.length > 0 && name.length <= MBEDTLS_SSL_MAX_ALPN_NAME_LEN && !memchr(name.data, 0, name.length);
  if (context->is_sealed || count == MOST_PROTOCOLS || !is_name) return MBEDTLS_ERR_SSL_BAD_INPUT_DATA;
  if (!(context->protocols[count] = terminated(name))) return MBEDTLS_ERR_SSL_ALLOC_FAILED;
  return mbedtls_ssl_conf_alpn_protocols(&context->config, (const char **)context->protocols);
}

EXTRA(tls_error_text) {
  char text[200];
  mbedtls_strerror(args[0].number % 0x10000, text, sizeof text);
  return give_text(args[1].bytes, text);
}

EXTRA(is_seeded) {
  (void)args;
  return extras_is_seeded();
}

const Extra tls_context_calls[] = {
    {"tlsContextNew", "nn:C", tls_context_new}, {"tlsTrust", "Cb:n", tls_trust},
    {"tlsTrustRoots", "C:n", tls_trust_roots},  {"tlsSetChain", "Cb:n", tls_set_chain},
    {"tlsSetKey", "Cbb:n", tls_set_key},        {"tlsAddProtocol", "Cb:n", tls_add_protocol},
    {"tlsErrorText", "nw:n", tls_error_text},   {"isSeeded", ":n", is_seeded},
    {0},
};
