/* Holds the library to its header, and to the files that the programs wrote in this directory. */
#include <ari.h>
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROOM = 1 << 18, FILES = 64 };

typedef struct {
    const uint8_t *data;
    size_t length;
} bytes;

static uint8_t room[ROOM], other_room[ROOM];

static bytes file(const char *name) {
    static uint8_t contents[FILES][ROOM / 2];
    static int count;
    FILE *opened = fopen(name, "rb");
    assert(opened && count < FILES);
    bytes read = {contents[count], fread(contents[count], 1, ROOM / 2, opened)};
    assert(feof(opened) && fclose(opened) == 0);
    count++;
    return read;
}

static int same(bytes expected, const uint8_t *data, size_t length) {
    return length == expected.length && memcmp(expected.data, data, length) == 0;
}

static size_t least(size_t one, size_t other) { return one < other ? one : other; }

static ari_options *with(ari_option option, uint64_t value) {
    ari_options *options;
    assert(ari_options_new(&options) == ARI_OK && ari_options_set(options, option, value) == ARI_OK);
    return options;
}

static ari_status decompressed(bytes packed, const ari_options *options) {
    size_t length = ROOM;
    ari_status status = ari_decompress_with(packed.data, packed.length, room, &length, options);
    assert(status == ARI_OK || length == ROOM);
    return status;
}

/* Gives the stream at most `step` bytes of input and of room at a time, and frees it. */
static void check_streamed(ari_stream *stream, bytes from, bytes to, size_t step) {
    const uint8_t *end = from.data + from.length;
    ari_buffers buffers = {from.data, 0, room, 0};
    ari_status status = ARI_OK;
    while (status == ARI_OK) {
        buffers.avail_in = least(step, (size_t)(end - buffers.next_in));
        buffers.avail_out = step;
        int is_last = buffers.next_in + buffers.avail_in == end;
        status = ari_code(stream, &buffers, is_last ? ARI_FINISH : ARI_RUN);
        assert(status != ARI_OK || buffers.avail_out == 0 || (buffers.avail_in == 0 && !is_last));
    }
    assert(status == ARI_END && same(to, room, (size_t)(buffers.next_out - room)));
    assert(ari_code(stream, &buffers, ARI_FINISH) == ARI_END && !*ari_stream_message(stream));
    ari_stream_free(stream);
}

/* Frees the options. */
static void check_every_way(ari_options *options, const char *original_name, const char *name) {
    bytes original = file(original_name), packed = file(name);
    size_t length = ROOM;
    uint64_t size;
    assert(ari_compress_with(original.data, original.length, room, &length, options) == ARI_OK);
    assert(same(packed, room, length));
    assert(ari_original_size(packed.data, packed.length, &size) == ARI_OK && size == original.length);
    length = original.length;
    assert(ari_decompress_with(packed.data, packed.length, room, &length, options) == ARI_OK);
    assert(same(original, room, length));

    ari_stream *encoders[2], *decoders[2];
    for (int i = 0; i < 2; i++) {
        assert(ari_encoder_new(&encoders[i], options) == ARI_OK);
        assert(ari_decoder_new(&decoders[i], options) == ARI_OK);
        assert(ari_options_set(options, ARI_OPTION_THREADS, 2) == ARI_OK);
    }
    ari_options_free(options);
    for (int i = 0; i < 2; i++) {
        check_streamed(encoders[i], original, packed, i ? 5000 : 1);
        check_streamed(decoders[i], packed, original, i ? 5000 : 1);
    }
}

static void the_bytes_are_those_of_the_programs(void) {
    bytes original = file("short");
    for (int level = 0; level <= 9; level++) {
        char name[] = {(char)('0' + level), '.', 'a', 'r', 'i', 0};
        size_t length = ROOM;
        assert(ari_compress(original.data, original.length, room, &length, level) == ARI_OK);
        assert(same(file(name), room, length));
    }
    check_every_way(with(ARI_OPTION_LEVEL, 1), "short", "1.ari");
    check_every_way(with(ARI_OPTION_VERIFY, 1), "short", "5.ari");
    check_every_way(with(ARI_OPTION_LZ_EFFORT, 3), "short", "lz.ari");
    check_every_way(with(ARI_OPTION_BLOCK_SIZE, 4096), "text", "blocks.ari");
    check_every_way(with(ARI_OPTION_EMBEDDED, 0), "packed", "closed.ari");
    check_every_way(with(ARI_OPTION_LONG, 1), "short", "long.ari");
    check_every_way(with(ARI_OPTION_PROTECT, 9), "text", "protected.ari");
    check_every_way(with(ARI_OPTION_INDEX, 1), "archive", "indexed.ari");
}

static void priors_and_patches_need_their_own(void) {
    bytes model = file("prior"), older = file("older");
    ari_prior *prior;
    ari_stream *stream;
    assert(ari_prior_new(&prior, older.data, older.length) == ARI_WRONG_FORMAT && !prior);
    assert(ari_prior_new(&prior, model.data, model.length - 1) == ARI_DAMAGED);
    assert(ari_prior_new(&prior, model.data, model.length) == ARI_OK);
    ari_options *options = with(ARI_OPTION_LONG, 1);
    assert(ari_options_set_prior(options, prior) == ARI_OK);
    ari_prior_free(prior);
    assert(ari_encoder_new(&stream, options) == ARI_BAD_ARGUMENT && !stream);
    assert(ari_options_set(options, ARI_OPTION_LONG, 0) == ARI_OK);
    check_every_way(options, "short", "prior.ari");
    assert(decompressed(file("prior.ari"), NULL) == ARI_NEEDS_PRIOR);

    options = with(ARI_OPTION_LEVEL, ARI_DEFAULT_LEVEL);
    assert(ari_options_set_patch_from(options, older.data, older.length - 1) == ARI_OK);
    assert(decompressed(file("patch.ari"), options) == ARI_NEEDS_OLD);
    assert(ari_options_set_patch_from(options, older.data, older.length) == ARI_OK);
    check_every_way(options, "short", "patch.ari");
}

static void the_bound_is_enough_and_less_room_is_a_status(void) {
    for (size_t i = 0; i < ROOM; i++) other_room[i] = (uint8_t)(rand() >> 4);
    for (int level = 0; level <= 9; level++) {
        for (size_t length = 0; length < 2000; length = 40 * length + 1) {
            size_t size = ari_bound(length);
            assert(ari_compress(length ? other_room : NULL, length, room, &size, level) == ARI_OK);
        }
    }
    assert(ari_bound(SIZE_MAX) == SIZE_MAX && ari_bound(SIZE_MAX - 99) == SIZE_MAX);
    assert(ari_bound(SIZE_MAX / 2) > SIZE_MAX / 2);

    bytes original = file("short"), packed = file("1.ari");
    size_t length = packed.length - 1, none = 0;
    memset(room, 7, ROOM);
    assert(ari_compress(original.data, original.length, room, &length, 1) == ARI_NO_ROOM);
    assert(length == packed.length - 1 && room[length++] == 7);
    assert(ari_compress(original.data, original.length, room, &length, 1) == ARI_OK);
    length = original.length - 1;
    assert(ari_decompress(packed.data, packed.length, room, &length) == ARI_NO_ROOM);
    assert(length == original.length - 1 && room[length] == 7);
    assert(ari_decompress(packed.data, packed.length, NULL, &none) == ARI_NO_ROOM);
    assert(ari_compress(NULL, 0, NULL, &none, 1) == ARI_NO_ROOM);
    assert(ari_compress(NULL, 0, room, &length, 1) == ARI_OK);
    assert(ari_decompress(room, length, NULL, &none) == ARI_OK && none == 0);
}

static void bad_arguments_are_a_status(void) {
    ari_options *options = with(ARI_OPTION_LEVEL, 0);
    ari_buffers buffers = {NULL, 0, room, 9}, no_in = {NULL, 1, room, 9}, no_out = {room, 1, NULL, 9};
    ari_stream *stream;
    ari_prior *prior;
    size_t length = 99;
    uint64_t size;
    assert(ari_decoder_new(&stream, NULL) == ARI_OK);
    ari_status statuses[] = {
        ari_compress(NULL, 1, room, &length, 1),
        ari_compress("a", 1, NULL, &length, 1),
        ari_compress("a", 1, room, NULL, 1),
        ari_compress("a", SIZE_MAX, room, &length, 1),
        ari_compress("a", 1, room, &length, -1),
        ari_compress("a", 1, room, &length, 10),
        ari_decompress(NULL, 1, room, &length),
        ari_decompress("a", 1, NULL, &length),
        ari_decompress("a", 1, room, NULL),
        ari_original_size(NULL, 1, &size),
        ari_original_size("a", 1, NULL),
        ari_prior_new(NULL, "a", 1),
        ari_prior_new(&prior, NULL, 1),
        ari_options_new(NULL),
        ari_options_set(NULL, ARI_OPTION_LEVEL, 1),
        ari_options_set(options, (ari_option)0, 1),
        ari_options_set(options, ARI_OPTION_LEVEL, (UINT64_C(1) << 32) + 1),
        ari_options_set(options, ARI_OPTION_LZ_EFFORT, 0),
        ari_options_set(options, ARI_OPTION_BLOCK_SIZE, 0),
        ari_options_set(options, ARI_OPTION_BLOCK_SIZE, 1023),
        ari_options_set(options, ARI_OPTION_BLOCK_SIZE, (256 << 20) + 1),
        ari_options_set(options, ARI_OPTION_PROTECT, 101),
        ari_options_set(options, ARI_OPTION_LONG, 2),
        ari_options_set_prior(options, NULL),
        ari_options_set_patch_from(options, NULL, 1),
        ari_encoder_new(NULL, options),
        ari_decoder_new(NULL, options),
        ari_code(NULL, &buffers, ARI_RUN),
        ari_code(stream, NULL, ARI_RUN),
        ari_code(stream, &no_in, ARI_RUN),
        ari_code(stream, &no_out, ARI_RUN),
        ari_code(stream, &buffers, ARI_FLUSH),
        ari_code(stream, &buffers, (ari_action)3),
    };
    for (size_t i = 0; i < sizeof statuses / sizeof *statuses; i++) assert(statuses[i] == ARI_BAD_ARGUMENT);
    check_streamed(stream, file("0.ari"), file("short"), ROOM / 2);
    check_every_way(options, "short", "0.ari");
    ari_stream_free(NULL), ari_options_free(NULL), ari_prior_free(NULL);
    assert(!*ari_stream_message(NULL));
    for (int status = ARI_OK; status <= ARI_INTERNAL_ERROR; status++) {
        assert(strcmp(ari_message((ari_status)status), ari_message((ari_status)-1)) != 0);
    }
}

static void damage_and_limits_are_a_status(void) {
    bytes packed = file("blocks.ari"), original = file("text"), changed = {other_room, packed.length};
    uint64_t size = 7;
    assert(decompressed(original, NULL) == ARI_WRONG_FORMAT);
    assert(decompressed((bytes){NULL, 0}, NULL) == ARI_WRONG_FORMAT);
    assert(decompressed((bytes){packed.data, packed.length - 1}, NULL) == ARI_TRUNCATED);
    assert(ari_original_size(packed.data, 99, &size) == ARI_TRUNCATED && size == 7);
    memcpy(other_room, packed.data, packed.length);
    other_room[3] = 99;
    assert(decompressed(changed, NULL) == ARI_UNSUPPORTED);
    other_room[3] = packed.data[3];
    other_room[packed.length / 2] ^= 1;

    ari_stream *stream;
    ari_buffers buffers = {changed.data, changed.length, room, ROOM};
    assert(ari_decoder_new(&stream, NULL) == ARI_OK);
    for (int i = 0; i < 2; i++) assert(ari_code(stream, &buffers, ARI_RUN) == ARI_DAMAGED);
    size_t good = ROOM - buffers.avail_out;
    assert(good > 0 && good % 4096 == 0 && memcmp(room, original.data, good) == 0);
    assert(strstr(ari_stream_message(stream), "damaged at byte"));
    ari_stream_free(stream);

    ari_options *options = with(ARI_OPTION_OUTPUT_LIMIT, original.length);
    assert(decompressed(packed, options) == ARI_OK);
    assert(ari_options_set(options, ARI_OPTION_OUTPUT_LIMIT, original.length - 1) == ARI_OK);
    assert(decompressed(packed, options) == ARI_OUTPUT_LIMIT);
    assert(ari_options_set(options, ARI_OPTION_MEMORY_LIMIT, 999) == ARI_OK);
    assert(decompressed(packed, options) == ARI_MEMORY_LIMIT);
    assert(ari_compress_with(original.data, original.length, room, &good, options) == ARI_MEMORY_LIMIT);
    ari_options_free(options);
}

static void joined_streams_are_one_unless_asked(void) {
    bytes packed = file("1.ari"), original = file("short");
    memset(other_room, 0, ROOM);
    for (int i = 0; i < 2; i++) memcpy(other_room + i * packed.length, packed.data, packed.length);
    size_t length = ROOM, padded = 2 * packed.length + 9;
    uint64_t size;
    assert(ari_decompress(other_room, padded, room, &length) == ARI_OK && length == 2 * original.length);
    assert(ari_original_size(other_room, padded, &size) == ARI_OK && size == length);
    other_room[padded - 1] = 1;
    assert(decompressed((bytes){other_room, padded}, NULL) == ARI_DAMAGED);

    ari_options *options = with(ARI_OPTION_SINGLE_STREAM, 1);
    ari_stream *stream;
    ari_buffers buffers = {other_room, padded, room, original.length};
    assert(ari_decoder_new(&stream, options) == ARI_OK);
    for (int i = 0; i < 2; i++) assert(ari_code(stream, &buffers, ARI_RUN) == ARI_END);
    assert(buffers.next_in == other_room + packed.length && buffers.avail_out == 0);
    ari_stream_free(stream);
    ari_options_free(options);
}

static void a_flush_lets_the_decoder_catch_up(void) {
    ari_stream *encoder, *decoder;
    assert(ari_encoder_new(&encoder, NULL) == ARI_OK && ari_decoder_new(&decoder, NULL) == ARI_OK);
    const uint8_t line[] = "a line of a log";
    ari_buffers sent = {line, sizeof line, NULL, 0};
    assert(ari_code(encoder, &sent, ARI_FLUSH) == ARI_NO_ROOM && sent.avail_in == sizeof line);
    for (int i = 0; i < 3; i++) {
        sent = (ari_buffers){line, sizeof line, other_room, 0};
        do sent.avail_out = 1;
        while (ari_code(encoder, &sent, ARI_FLUSH) == ARI_OK);
        ari_buffers got = {other_room, (size_t)(sent.next_out - other_room), room, ROOM};
        assert(ari_code(decoder, &got, ARI_RUN) == ARI_OK && got.avail_in == 0);
        assert(same((bytes){line, sizeof line}, room, ROOM - got.avail_out));
    }
    assert(ari_code(decoder, &sent, ARI_FINISH) == ARI_TRUNCATED);
    sent.avail_out = 1;
    assert(ari_code(encoder, &sent, ARI_FINISH) == ARI_OK);
    assert(ari_code(encoder, &sent, ARI_RUN) == ARI_BAD_ARGUMENT);
    sent = (ari_buffers){line, 1, room, ROOM};
    assert(ari_code(encoder, &sent, ARI_FINISH) == ARI_BAD_ARGUMENT);
    ari_stream_free(encoder), ari_stream_free(decoder);
}

int main(void) {
    the_bytes_are_those_of_the_programs();
    priors_and_patches_need_their_own();
    the_bound_is_enough_and_less_room_is_a_status();
    bad_arguments_are_a_status();
    damage_and_limits_are_a_status();
    joined_streams_are_one_unless_asked();
    a_flush_lets_the_decoder_catch_up();
    puts(ari_version());
    return 0;
}
