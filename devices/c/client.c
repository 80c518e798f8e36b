#include "client.h"

#include <stdbool.h>

enum {
    /* Offsets in a frame. The length counts the bytes from the unit on. */
    AT_TRANSACTION = 0,
    AT_PROTOCOL = 2,
    AT_LENGTH = 4,
    AT_UNIT = 6,
    AT_FUNCTION = 7,
    AT_BODY = 8,
    MOST_BYTES = 260, /* 4.1 */
    MOST_READ = 125,  /* 6.3 */
    MOST_WRITTEN = 121, /* 6.17 */
    READ_HOLDING = 3,
    READ_AND_WRITE = 23,
    EXCEPTION_FLAG = 0x80
};

static uint8_t *put(uint8_t *at, uint16_t word)
{
    at[0] = (uint8_t)(word >> 8);
    at[1] = (uint8_t)word;
    return at + 2;
}

static uint16_t get(const uint8_t *at)
{
    return (uint16_t)((unsigned)at[0] << 8 | at[1]);
}

/* Sends the frame in one piece where the stream takes it, so that it makes one packet. */
static bool send_request(dcrig_client *client, uint8_t function, uint8_t *frame, size_t size)
{
    put(frame + AT_TRANSACTION, ++client->transaction);
    put(frame + AT_PROTOCOL, 0);
    put(frame + AT_LENGTH, (uint16_t)(size - AT_UNIT));
    frame[AT_UNIT] = client->unit;
    frame[AT_FUNCTION] = function;
    for (size_t sent = 0; sent < size;) {
        int count = client->send(client->context, frame + sent, size - sent);
        if (count <= 0) {
            return false;
        }
        sent += (size_t)count;
    }
    return true;
}

/* Receives one frame, of `size` bytes unless its header says fewer. */
static dcrig_result receive_frame(dcrig_client *client, uint8_t *frame, size_t size)
{
    for (size_t filled = 0; filled < size;) {
        int count = client->receive(client->context, frame + filled, size - filled);
        if (count <= 0) {
            return DCRIG_LOST;
        }
        filled += (size_t)count;
        if (filled >= AT_UNIT) {
            uint16_t length = get(frame + AT_LENGTH);
            if (length <= AT_BODY - AT_UNIT || length > size - AT_UNIT) {
                return DCRIG_GARBLED;
            }
            size = (size_t)AT_UNIT + length;
        }
    }
    return DCRIG_OK;
}

/* Sends the request whose body ends at `end`, and takes the reply's registers into `read`. */
static dcrig_result call(dcrig_client *client, uint8_t function, uint8_t *frame, const uint8_t *end, dcrig_block read)
{
    if (read.count < 1 || read.count > MOST_READ) {
        return DCRIG_BAD_COUNT;
    }
    if (!send_request(client, function, frame, (size_t)(end - frame))) {
        return DCRIG_LOST;
    }
    size_t data_bytes = 2u * read.count, size = AT_BODY + 1u + data_bytes;
    dcrig_result result = receive_frame(client, frame, size);
    if (result != DCRIG_OK) {
        return result;
    }
    if (get(frame + AT_TRANSACTION) != client->transaction || get(frame + AT_PROTOCOL) != 0 ||
        frame[AT_UNIT] != client->unit) {
        return DCRIG_GARBLED;
    }
    if (frame[AT_FUNCTION] == (function | EXCEPTION_FLAG)) {
        client->exception = frame[AT_BODY];
        return DCRIG_REFUSED;
    }
    if (frame[AT_FUNCTION] != function || get(frame + AT_LENGTH) != size - AT_UNIT || frame[AT_BODY] != data_bytes) {
        return DCRIG_GARBLED;
    }
    for (size_t n = 0; n < read.count; n++) {
        read.words[n] = get(frame + AT_BODY + 1 + 2 * n);
    }
    return DCRIG_OK;
}

static uint8_t *put_range(uint8_t *at, dcrig_block block)
{
    return put(put(at, block.address), block.count);
}

dcrig_result dcrig_read(dcrig_client *client, dcrig_block read)
{
    uint8_t frame[MOST_BYTES];
    return call(client, READ_HOLDING, frame, put_range(frame + AT_BODY, read), read);
}

dcrig_result dcrig_exchange(dcrig_client *client, dcrig_block write, dcrig_block read)
{
    if (write.count < 1 || write.count > MOST_WRITTEN) {
        return DCRIG_BAD_COUNT;
    }
    uint8_t frame[MOST_BYTES];
    uint8_t *end = put_range(put_range(frame + AT_BODY, read), write);
    *end++ = (uint8_t)(2u * write.count);
    for (size_t n = 0; n < write.count; n++) {
        end = put(end, write.words[n]);
    }
    return call(client, READ_AND_WRITE, frame, end, read);
}
