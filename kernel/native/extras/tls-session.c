// One connection's TLS, with no I/O of its own: records come in as an argument, and go out through a buffer.
#include <stdio.h>
#include <string.h>

#include "tls.h"

// Beside Mbed TLS's own flags for what is wrong with a certificate.
enum { LEAF_IS_SELF_SIGNED = 1 << 24, TOP_IS_SELF_SIGNED = 1 << 25, HAS_ISSUERS = 1 << 26 };
#define MOST_OUTPUT_BYTES (128 * 1024)

typedef struct {
  Object object;
  Context *context;
  mbedtls_ssl_context ssl;
  int failure; // after which Mbed TLS must not be called again
  Bytes input;
  uint32_t consumed;
  uint8_t *output;
  uint32_t output_start, output_end;
  uint8_t address[16], address_size;
  uint32_t findings;
} Session;

static int pull(void *opaque, uint8_t *bytes, size_t size) {
  Session *session = opaque;
  size_t left = session->input.length - session->consumed;
  if (left == 0) return MBEDTLS_ERR_SSL_WANT_READ;
  if (size > left) size = left;
  memcpy(bytes, session->input.data + session->consumed, size);
  session->consumed += size;
  return size;
}

static int push(void *opaque, const uint8_t *bytes, size_t size) {
  Session *session = opaque;
  size_t held = session->output_end - session->output_start;
  uint8_t *output = held + size <= MOST_OUTPUT_BYTES ? extras_calloc(held + size, 1) : NULL;
  if (!output) return MBEDTLS_ERR_SSL_ALLOC_FAILED;
  if (held > 0) memcpy(output, session->output + session->output_start, held);
  memcpy(output + held, bytes, size);
  extras_free(session->output);
  session->output = output;
  session->output_start = 0;
  session->output_end = held + size;
  return size;
}

static bool names_address(const mbedtls_x509_crt *certificate, const Session *session) {
  for (const mbedtls_x509_sequence *name = &certificate->subject_alt_names; name; name = name->next) {
    if ((name->buf.tag & MBEDTLS_ASN1_TAG_VALUE_MASK) == MBEDTLS_X509_SAN_IP_ADDRESS &&
        name->buf.len == session->address_size && !memcmp(name->buf.p, session->address, name->buf.len)) {
      return true;
    }
  }
  return false;
}

// Called for each certificate, from the top of the chain down, after Mbed TLS's own checks.
// An address is checked here, since Mbed TLS would also send it as a server name, which RFC 6066 §3 forbids.
static int inspect(void *opaque, mbedtls_x509_crt *certificate, int depth, uint32_t *flags) {
  Session *session = opaque;
  const mbedtls_x509_buf *subject = &certificate->subject_raw, *issuer = &certificate->issuer_raw;
  if (subject->len == issuer->len && !memcmp(subject->p, issuer->p, issuer->len)) {
    session->findings |= depth == 0 ? LEAF_IS_SELF_SIGNED : TOP_IS_SELF_SIGNED;
  }
  if (depth > 0) session->findings |= HAS_ISSUERS;
  else if (session->address_size && !names_address(certificate, session)) *flags |= MBEDTLS_X509_BADCERT_CN_MISMATCH;
  return 0;
}

static void finish_session(Object *object) {
  Session *session = (Session *)object;
  mbedtls_ssl_free(&session->ssl);
  extras_free(session->output);
  object_release(&session->context->object);
}

// With neither a name nor an address none is set, and Mbed TLS then refuses to verify a server.
static int expect_peer(Session *session, Bytes name, Bytes address) {
  if (address.length == 4 || address.length == 16) {
    memcpy(session->address, address.data, session->address_size = address.length);
    return mbedtls_ssl_set_hostname(&session->ssl, NULL);
  }
  if (name.length == 0) return 0;
  char *copy = memchr(name.data, 0, name.length) ? NULL : terminated(name);
  int error = copy ? mbedtls_ssl_set_hostname(&session->ssl, copy) : MBEDTLS_ERR_SSL_BAD_INPUT_DATA;
  extras_free(copy);
  return error;
}

EXTRA(tls_session_new) {
  Session *session = object_new(sizeof *session, 'S', finish_session);
  if (!session) return 0;
  session->context = args[0].object;
  session->context->object.references++;
  session->context->is_sealed = true;
  mbedtls_ssl_init(&session->ssl);
  if (mbedtls_ssl_setup(&session->ssl, &session->context->config) != 0) {
    object_release(&session->object);
    return 0;
  }
  mbedtls_ssl_set_bio(&session->ssl, session, push, pull, NULL);
  mbedtls_ssl_set_verify(&session->ssl, inspect, session);
  session->failure = expect_peer(session, args[1].bytes, args[2].bytes);
  return (intptr_t)session;
}

static void offer(Session *session, Bytes input) {
  session->input = input;
  session->consumed = 0;
}

static int settle(Session *session, int result) {
  session->input.length = session->consumed;
  if (result < 0 && result != MBEDTLS_ERR_SSL_WANT_READ && result != MBEDTLS_ERR_SSL_PEER_CLOSE_NOTIFY) {
    session->failure = result;
  }
  return result;
}

EXTRA(tls_handshake) {
  Session *session = args[0].object;
  offer(session, args[1].bytes);
  return settle(session, session->failure ? session->failure : mbedtls_ssl_handshake(&session->ssl));
}

EXTRA(tls_read) {
  Session *session = args[0].object;
  Bytes target = args[2].bytes;
  offer(session, args[1].bytes);
  return settle(session, session->failure ? session->failure : mbedtls_ssl_read(&session->ssl, target.data, target.length));
}

EXTRA(tls_write) {
  Session *session = args[0].object;
  Bytes text = args[1].bytes;
  return settle(session, session->failure ? session->failure : mbedtls_ssl_write(&session->ssl, text.data, text.length));
}

EXTRA(tls_close_notify) {
  Session *session = args[0].object;
  return settle(session, session->failure ? session->failure : mbedtls_ssl_close_notify(&session->ssl));
}

EXTRA(tls_consumed) { return ((Session *)args[0].object)->consumed; }

EXTRA(tls_take_output) {
  Session *session = args[0].object;
  uint32_t size = session->output_end - session->output_start;
  if (size > args[1].bytes.length) size = args[1].bytes.length;
  if (size > 0) memcpy(args[1].bytes.data, session->output + session->output_start, size);
  session->output_start += size;
  if (session->output_start == session->output_end) {
    extras_free(session->output);
    session->output = NULL;
  }
  return size;
}

EXTRA(tls_findings) {
  Session *session = args[0].object;
  uint32_t flags = mbedtls_ssl_get_verify_result(&session->ssl);
  return flags == 0 ? 0 : (int32_t)(flags | session->findings);
}

EXTRA(tls_describe) {
  const mbedtls_ssl_context *ssl = &((Session *)args[0].object)->ssl;
  const char *suite = mbedtls_ssl_get_ciphersuite(ssl), *protocol = mbedtls_ssl_get_alpn_protocol(ssl);
  char text[400];
  snprintf(text, sizeof text, "%s\n%s\n%s", mbedtls_ssl_get_version(ssl), suite ? suite : "", protocol ? protocol : "");
  return give_text(args[1].bytes, text);
}

const Extra tls_session_calls[] = {
    {"tlsSessionNew", "Cbb:S", tls_session_new},
    {"tlsHandshake", "Sb:n", tls_handshake},
    {"tlsRead", "Sbw:n", tls_read},
    {"tlsWrite", "Sb:n", tls_write},
    {"tlsCloseNotify", "S:n", tls_close_notify},
    {"tlsConsumed", "S:n", tls_consumed},
    {"tlsTakeOutput", "Sw:n", tls_take_output},
    {"tlsFindings", "S:n", tls_findings},
    {"tlsDescribe", "Sw:n", tls_describe},
    {0},
};
