#pragma once
#include <mbedtls/ssl.h>
#include <mbedtls/ssl_ticket.h>

#include "extras.h"

#define MOST_PROTOCOLS 8

// What many sessions share. Each of them holds a reference, and the first one seals it against change.
typedef struct {
  Object object;
  bool is_sealed, has_identity;
  mbedtls_ssl_config config;
  mbedtls_ssl_ticket_context tickets;
  mbedtls_x509_crt trusted, chain;
  mbedtls_pk_context key;
  char *protocols[MOST_PROTOCOLS + 1];
} Context;

// A copy that ends in a zero byte, for `extras_free`; null for lack of memory.
char *terminated(Bytes bytes);
