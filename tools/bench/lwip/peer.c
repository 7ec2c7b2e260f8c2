/*
 * A host made of lwIP, on its raw API and one thread.
 *
 *   peer serve                  10.77.0.1 and fd77::1, with echo on TCP and UDP port 7
 *   peer tcp ADDRESS BYTES      also sends BYTES to ADDRESS's echo port, checks what comes back, and ends
 *   peer udp ADDRESS BYTES      the same with one datagram
 *   peer bench BYTES            no I/O: sends BYTES from one interface to another, and prints the CPU seconds
 *
 * Frames come on standard input and go to standard output, each after its length in 32 bits, big-endian.
 */

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "lwip/etharp.h"
#include "lwip/ethip6.h"
#include "lwip/init.h"
#include "lwip/tcp.h"
#include "lwip/timeouts.h"
#include "lwip/udp.h"
#include "netif/ethernet.h"

enum { ECHO_PORT = 7, DISCARD_PORT = 9, MTU = 1500, LENGTH_BYTES = 4, PERIOD = 251, QUEUE_FRAMES = 1024 };

/* Byte n of every stream is n % PERIOD, so any stretch of it can be found in here. */
static u8_t pattern[0x10000 + PERIOD];
static size_t total_bytes, sent_bytes, received_bytes;
static struct netif first, second;

static void check(int good, const char *what) {
  if (good) return;
  fprintf(stderr, "lwIP peer: %s\n", what);
  exit(1);
}

static size_t least(size_t a, size_t b) { return a < b ? a : b; }

static struct pbuf *new_buffer(pbuf_layer layer, size_t size) {
  struct pbuf *buffer = pbuf_alloc(layer, size, PBUF_RAM);
  check(buffer != NULL, "out of memory");
  return buffer;
}

/* The client. */

static void take_pattern(struct pbuf *data) {
  for (struct pbuf *part = data; part; part = part->next) {
    check(memcmp(part->payload, pattern + received_bytes % PERIOD, part->len) == 0, "wrong bytes came back");
    received_bytes += part->len;
  }
  pbuf_free(data);
}

static void finish(void) {
  check(received_bytes == total_bytes, "bytes are missing");
  fprintf(stderr, "%zu bytes came back\n", received_bytes);
  exit(0);
}

static err_t send_pattern(void *unused, struct tcp_pcb *pcb, u16_t acknowledged) {
  while (sent_bytes < total_bytes) {
    size_t size = least(least(total_bytes - sent_bytes, tcp_sndbuf(pcb)), 0xffff);
    if (size == 0 || tcp_write(pcb, pattern + sent_bytes % PERIOD, size, TCP_WRITE_FLAG_COPY) != ERR_OK) break;
    sent_bytes += size;
    if (sent_bytes == total_bytes) check(tcp_shutdown(pcb, 0, 1) == ERR_OK, "cannot half-close");
  }
  return ERR_OK;
}

static err_t client_connected(void *unused, struct tcp_pcb *pcb, err_t error) { return send_pattern(NULL, pcb, 0); }

static err_t client_received(void *unused, struct tcp_pcb *pcb, struct pbuf *data, err_t error) {
  if (!data) finish();
  tcp_recved(pcb, data->tot_len);
  take_pattern(data);
  return ERR_OK;
}

static void client_failed(void *unused, err_t error) { check(0, error == ERR_RST ? "reset" : "connection lost"); }

static void start_tcp_client(const ip_addr_t *address, u16_t port) {
  struct tcp_pcb *pcb = tcp_new_ip_type(IP_GET_TYPE(address));
  tcp_bind_netif(pcb, &first);
  tcp_sent(pcb, send_pattern);
  tcp_recv(pcb, client_received);
  tcp_err(pcb, client_failed);
  check(tcp_connect(pcb, address, port, client_connected) == ERR_OK, "cannot connect");
}

static void datagram_returned(void *unused, struct udp_pcb *pcb, struct pbuf *data, const ip_addr_t *from, u16_t port) {
  take_pattern(data);
  finish();
}

static void start_udp_client(const ip_addr_t *address) {
  struct udp_pcb *pcb = udp_new_ip_type(IP_GET_TYPE(address));
  struct pbuf *data = new_buffer(PBUF_TRANSPORT, total_bytes);
  pbuf_take(data, pattern, total_bytes);
  udp_recv(pcb, datagram_returned, NULL);
  check(udp_sendto(pcb, data, address, ECHO_PORT) == ERR_OK, "cannot send");
  pbuf_free(data);
}

/* The servers. */

struct echo {
  /* What has come and has not found room to go back. The window stays shut by as much. */
  struct pbuf *waiting;
  int ended;
};

static err_t echo_back(void *state, struct tcp_pcb *pcb, u16_t acknowledged) {
  struct echo *echo = state;
  while (echo->waiting) {
    u16_t size = least(echo->waiting->len, tcp_sndbuf(pcb));
    if (size == 0 || tcp_write(pcb, echo->waiting->payload, size, TCP_WRITE_FLAG_COPY) != ERR_OK) return ERR_OK;
    echo->waiting = pbuf_free_header(echo->waiting, size);
    tcp_recved(pcb, size);
  }
  if (echo->ended) {
    tcp_sent(pcb, NULL);
    tcp_recv(pcb, NULL);
    free(echo);
    check(tcp_close(pcb) == ERR_OK, "cannot close");
  }
  return ERR_OK;
}

static err_t echo_received(void *state, struct tcp_pcb *pcb, struct pbuf *data, err_t error) {
  struct echo *echo = state;
  if (!data) echo->ended = 1;
  else if (echo->waiting) pbuf_cat(echo->waiting, data);
  else echo->waiting = data;
  return echo_back(echo, pcb, 0);
}

static err_t discard_received(void *unused, struct tcp_pcb *pcb, struct pbuf *data, err_t error) {
  return data ? client_received(NULL, pcb, data, error) : ERR_OK;
}

static err_t accepted(void *unused, struct tcp_pcb *pcb, err_t error) {
  if (error != ERR_OK) return error;
  if (pcb->local_port == DISCARD_PORT) {
    tcp_recv(pcb, discard_received);
    return ERR_OK;
  }
  tcp_arg(pcb, calloc(1, sizeof(struct echo)));
  tcp_recv(pcb, echo_received);
  tcp_sent(pcb, echo_back);
  return ERR_OK;
}

static void listen_on(u16_t port, struct netif *only) {
  struct tcp_pcb *pcb = tcp_new_ip_type(IPADDR_TYPE_ANY);
  check(tcp_bind(pcb, IP_ANY_TYPE, port) == ERR_OK, "cannot bind");
  pcb = tcp_listen(pcb);
  tcp_bind_netif(pcb, only);
  tcp_accept(pcb, accepted);
}

static void echo_datagram(void *unused, struct udp_pcb *pcb, struct pbuf *data, const ip_addr_t *from, u16_t port) {
  struct pbuf *copy = pbuf_clone(PBUF_TRANSPORT, PBUF_RAM, data);
  check(copy != NULL && udp_sendto(pcb, copy, from, port) == ERR_OK, "cannot answer");
  pbuf_free(copy);
  pbuf_free(data);
}

/* The link. */

static err_t start_interface(struct netif *netif) {
  netif->output = etharp_output;
  netif->output_ip6 = ethip6_output;
  netif->mtu = netif->mtu6 = MTU;
  netif->flags = NETIF_FLAG_BROADCAST | NETIF_FLAG_ETHARP | NETIF_FLAG_ETHERNET | NETIF_FLAG_MLD6;
  netif->hwaddr_len = ETH_HWADDR_LEN;
  memcpy(netif->hwaddr, (u8_t[]){2, 0, 0, 0, 0, netif == &first ? 1 : 2}, ETH_HWADDR_LEN);
  return ERR_OK;
}

static void add_interface(struct netif *netif, int host, netif_linkoutput_fn send) {
  ip4_addr_t address, mask;
  IP4_ADDR(&address, 10, 77, 0, host);
  IP4_ADDR(&mask, 255, 255, 255, 0);
  netif_add(netif, &address, &mask, IP4_ADDR_ANY4, NULL, start_interface, ethernet_input);
  netif->linkoutput = send;
  netif_create_ip6_linklocal_address(netif, 1);
  netif_ip6_addr_set_parts(netif, 1, PP_HTONL(0xfd770000), 0, 0, PP_HTONL(host));
  for (int index = 0; index < 2; index++) netif_ip6_addr_set_state(netif, index, IP6_ADDR_PREFERRED);
  netif_set_link_up(netif);
  netif_set_up(netif);
}

static err_t write_frame(struct netif *netif, struct pbuf *frame) {
  u32_t length = lwip_htonl(frame->tot_len);
  fwrite(&length, LENGTH_BYTES, 1, stdout);
  for (struct pbuf *part = frame; part; part = part->next) fwrite(part->payload, 1, part->len, stdout);
  return ERR_OK;
}

static void run_on_pipes(void) {
  static u8_t input[0x20000];
  for (size_t filled = 0;; sys_check_timeouts()) {
    fflush(stdout);
    if (poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, least(sys_timeouts_sleeptime(), 1000)) <= 0) continue;
    ssize_t got = read(STDIN_FILENO, input + filled, sizeof input - filled);
    if (got <= 0) return;
    filled += got;
    size_t at = 0;
    while (at + LENGTH_BYTES <= filled) {
      size_t size = input[at + 2] << 8 | input[at + 3];
      if (at + LENGTH_BYTES + size > filled) break;
      struct pbuf *frame = new_buffer(PBUF_RAW, size);
      pbuf_take(frame, input + at + LENGTH_BYTES, size);
      if (first.input(frame, &first) != ERR_OK) pbuf_free(frame);
      at += LENGTH_BYTES + size;
    }
    memmove(input, input + at, filled -= at);
  }
}

/* The benchmark's cable: each frame is copied once, and waits until the sender has returned. */
static struct {
  struct pbuf *frame;
  struct netif *to;
} queue[QUEUE_FRAMES];
static size_t queued, delivered;

static err_t queue_frame(struct netif *from, struct pbuf *frame) {
  check(queued - delivered < QUEUE_FRAMES, "the cable is full");
  struct pbuf *copy = new_buffer(PBUF_RAW, frame->tot_len);
  pbuf_copy(copy, frame);
  queue[queued % QUEUE_FRAMES].frame = copy;
  queue[queued++ % QUEUE_FRAMES].to = from == &first ? &second : &first;
  return ERR_OK;
}

static void run_benchmark(void) {
  add_interface(&first, 1, queue_frame);
  add_interface(&second, 2, queue_frame);
  listen_on(DISCARD_PORT, &second);
  clock_t began = clock();
  start_tcp_client(netif_ip_addr4(&second), DISCARD_PORT);
  while (received_bytes < total_bytes) {
    if (delivered == queued) {
      usleep(1000);
      sys_check_timeouts();
      continue;
    }
    size_t index = delivered++ % QUEUE_FRAMES;
    if (queue[index].to->input(queue[index].frame, queue[index].to) != ERR_OK) pbuf_free(queue[index].frame);
  }
  printf("{\"bytes\": %zu, \"frames\": %zu, \"cpuSeconds\": %f}\n", received_bytes, delivered,
         (double)(clock() - began) / CLOCKS_PER_SEC);
}

int main(int count, char **words) {
  const char *mode = count > 1 ? words[1] : "";
  int is_client = strcmp(mode, "tcp") == 0 || strcmp(mode, "udp") == 0;
  int is_bench = strcmp(mode, "bench") == 0;
  check(is_client ? count == 4 : is_bench ? count == 3 : count == 2 && strcmp(mode, "serve") == 0,
        "usage: peer serve | tcp ADDRESS BYTES | udp ADDRESS BYTES | bench BYTES");
  total_bytes = strtoull(words[count - 1], NULL, 10);
  for (size_t index = 0; index < sizeof pattern; index++) pattern[index] = index % PERIOD;
  lwip_init();
  if (is_bench) {
    run_benchmark();
    return 0;
  }

  add_interface(&first, 1, write_frame);
  listen_on(ECHO_PORT, &first);
  struct udp_pcb *echo = udp_new_ip_type(IPADDR_TYPE_ANY);
  check(udp_bind(echo, IP_ANY_TYPE, ECHO_PORT) == ERR_OK, "cannot bind");
  udp_recv(echo, echo_datagram, NULL);
  if (is_client) {
    ip_addr_t address;
    check(ipaddr_aton(words[2], &address), "not an IP address");
    if (mode[0] == 't') start_tcp_client(&address, ECHO_PORT);
    else start_udp_client(&address);
  }
  run_on_pipes();
  return is_client;
}
