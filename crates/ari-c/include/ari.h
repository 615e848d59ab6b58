/* ari.h: reads and writes the .ari compressed format. MIT licence.
 *
 *     cc program.c $(pkg-config --cflags --libs ari)
 *
 * These rules hold for every function, unless its comment says otherwise.
 *
 * Pointers.  NULL gives ARI_BAD_ARGUMENT, except that a buffer of length 0 may be NULL. Input and
 *            output must not overlap. No pointer to your memory is kept after a call returns.
 * Handles.   You own what a _new function gives you, until you pass it to the _free function of its
 *            type. That does nothing with NULL. A _new function that fails stores NULL. No handle
 *            depends on another, so they can be freed in any order.
 * Threads.   There is no global state, and nothing to initialize. Any number of threads can use a
 *            handle at once through pointers to const; other uses must take turns. A stack of
 *            128 KiB is enough.
 * Failures.  No data makes a function crash. A bug in the library gives ARI_INTERNAL_ERROR and a
 *            message on stderr, and never unwinds into your code. If the system refuses memory for
 *            a block or a model, that is ARI_NO_MEMORY; if it refuses even a few bytes for
 *            bookkeeping, the process aborts.
 * Releases.  A program that was built against one release works with every later one. Those may add
 *            statuses and options, and may compress to other bytes.
 */
#ifndef ARI_H
#define ARI_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Statuses ---- */

/* All but ARI_OK and ARI_END are failures. */
typedef enum ari_status {
    ARI_OK = 0,
    /* Only from ari_code: the stream has ended, or a flush is complete. */
    ARI_END = 1,
    /* The output does not fit the room that you gave. */
    ARI_NO_ROOM = 2,
    /* A NULL pointer, a value out of range, options that conflict, or a call out of order. */
    ARI_BAD_ARGUMENT = 3,
    /* The input is not .ari data, or for ari_prior_new, not a prior. */
    ARI_WRONG_FORMAT = 4,
    /* A check failed, or other data follows the last stream. */
    ARI_DAMAGED = 5,
    /* The input ends inside a stream. */
    ARI_TRUNCATED = 6,
    /* The data needs a later release, or passes a limit of this one. */
    ARI_UNSUPPORTED = 7,
    /* The data was coded with a prior, and the options hold none, or another. */
    ARI_NEEDS_PRIOR = 8,
    /* The data is a patch, and the options hold no reference, or another. */
    ARI_NEEDS_OLD = 9,
    /* One block needs more than ARI_OPTION_MEMORY_LIMIT. */
    ARI_MEMORY_LIMIT = 10,
    /* The original is longer than ARI_OPTION_OUTPUT_LIMIT. */
    ARI_OUTPUT_LIMIT = 11,
    /* The system refused memory. */
    ARI_NO_MEMORY = 12,
    /* A temporary file failed. Only long repeats and compressed references need one. */
    ARI_IO_ERROR = 13,
    /* A bug in the library, which includes a block that fails ARI_OPTION_VERIFY. */
    ARI_INTERNAL_ERROR = 14
} ari_status;

/* Returns a few words of English for any status, even an unknown one. The string is static. */
const char *ari_message(ari_status status);

/* Returns the library's release, as three numbers with dots between them. The string is static. */
const char *ari_version(void);

/* ---- In one call ----
 *
 * *out_length is the room at `out` on entry, and the size of the result after ARI_OK. After a
 * failure it is unchanged, and the room holds nothing of use. Nothing is written past the room. */

#define ARI_DEFAULT_LEVEL 5

/* Returns room that is enough to compress any `length` bytes at any level, or SIZE_MAX if that does
 * not fit a size_t. It also holds with options, unless they set a block size, parity, an index, long
 * repeats or a reference. It does not hold for a stream that you flush. */
size_t ari_bound(size_t length);

/* Compresses to the bytes that the program `compress` writes. `level` is from 0, the fastest, to 9,
 * the smallest.
 * Returns ARI_OK, ARI_NO_ROOM, ARI_BAD_ARGUMENT or ARI_NO_MEMORY. */
ari_status ari_compress(const void *in, size_t in_length, void *out, size_t *out_length, int level);

/* Restores one stream, or several that were joined. As the program `decompress` does, it passes over
 * zeros after a stream, and repairs one that has parity.
 * Returns ARI_OK, ARI_NO_ROOM, ARI_BAD_ARGUMENT, ARI_NO_MEMORY, or what is wrong with the data:
 * ARI_WRONG_FORMAT, ARI_DAMAGED, ARI_TRUNCATED, ARI_UNSUPPORTED, ARI_NEEDS_PRIOR or ARI_NEEDS_OLD.
 * Data with long repeats can also give ARI_IO_ERROR. */
ari_status ari_decompress(const void *in, size_t in_length, void *out, size_t *out_length);

/* Stores in *size the room that ari_decompress needs for `in`, which must be all of the data. This
 * decodes nothing, so damage may show only later. A few bytes can claim gigabytes: check the size
 * before you allocate it.
 * Returns ARI_OK, ARI_BAD_ARGUMENT, ARI_NO_MEMORY, ARI_WRONG_FORMAT, ARI_DAMAGED, ARI_TRUNCATED or
 * ARI_UNSUPPORTED. After a failure *size is unchanged. */
ari_status ari_original_size(const void *in, size_t in_length, uint64_t *size);

/* ---- Priors ---- */

/* A model from `compress --train`, with which small inputs shrink far more. */
typedef struct ari_prior ari_prior;

/* Loads the bytes of a prior's file, which need not be trusted.
 * Returns ARI_OK, ARI_BAD_ARGUMENT, ARI_WRONG_FORMAT, ARI_DAMAGED or ARI_UNSUPPORTED. */
ari_status ari_prior_new(ari_prior **prior, const void *file, size_t file_length);

void ari_prior_free(ari_prior *prior);

/* ---- Options ---- */

/* Settings for both directions, each of which ignores what is only for the other. Wherever a
 * function takes a pointer to const options, NULL stands for the defaults. */
typedef struct ari_options ari_options;

typedef enum ari_option {
    /* For compressing. The matching flag of `compress` is in brackets. */

    /* 0 to 9; ARI_DEFAULT_LEVEL by default. It replaces an effort that was set before. [-0 to -9] */
    ARI_OPTION_LEVEL = 1,
    /* 1 to 9: in place of a level, LZ77, which is quick to decompress. [--model lz -1 to -9] */
    ARI_OPTION_LZ_EFFORT = 2,
    /* 1 KiB to 256 MiB, in bytes; by default the level's own. [--block-size] */
    ARI_OPTION_BLOCK_SIZE = 3,
    /* 1, the default, recompresses archives, images, audio and tables; 0 does not. [--no-embedded] */
    ARI_OPTION_EMBEDDED = 4,
    /* 1 finds repeats at any distance, with a temporary file; 0 by default. [--long] */
    ARI_OPTION_LONG = 5,
    /* The percentage of parity, from 0, the default, to 100. [--protect] */
    ARI_OPTION_PROTECT = 6,
    /* 1 stores where the members lie, if the input is a tar archive; 0 by default. [--index] */
    ARI_OPTION_INDEX = 7,
    /* 1 decodes each block and compares it before it is given out; 0 by default. [--verify] */
    ARI_OPTION_VERIFY = 8,

    /* For both directions. */

    /* The most threads to code with, or 0 for one a core. With 1, the default, none outlives a call.
     * The bytes do not depend on it. A stream with more cannot be used or freed in a forked child.
     * [-T] */
    ARI_OPTION_THREADS = 20,
    /* The bytes that blocks and models may take; no limit by default. To fit, fewer threads are
     * used, and embedded formats are left alone. [--memlimit] */
    ARI_OPTION_MEMORY_LIMIT = 21,

    /* For decompressing. */

    /* The most bytes of output; no limit by default. A block that would pass it is not decoded.
     * [--max-output] */
    ARI_OPTION_OUTPUT_LIMIT = 40,
    /* 1 ends with the first stream, and takes no byte after it; 0 by default. Parity then cannot
     * repair the stream's first four bytes. An index counts as a stream that holds nothing. */
    ARI_OPTION_SINGLE_STREAM = 41
} ari_option;

/* Makes options with the defaults.
 * Returns ARI_OK or ARI_BAD_ARGUMENT. */
ari_status ari_options_new(ari_options **options);

void ari_options_free(ari_options *options);

/* Returns ARI_OK, or ARI_BAD_ARGUMENT for a value out of range or an option that this release lacks.
 * After a failure of this or the next two functions, the options are as they were. */
ari_status ari_options_set(ari_options *options, ari_option option, uint64_t value);

/* Sets the prior, which decompressing needs too. The options share it, at no cost. [-D]
 * Returns ARI_OK or ARI_BAD_ARGUMENT. */
ari_status ari_options_set_prior(ari_options *options, const ari_prior *prior);

/* Sets the reference, of which the options keep a copy. Compressing then writes a patch, and
 * decompressing needs the same content. If `old` is .ari data, it stands for what it holds, and is
 * decoded now, under the options so far. [--patch-from]
 * To compress, give at most one of a prior, a reference and ARI_OPTION_LONG.
 * Returns ARI_OK, ARI_BAD_ARGUMENT, ARI_NO_MEMORY, or for .ari data, as ari_decompress_with. */
ari_status ari_options_set_patch_from(ari_options *options, const void *old, size_t old_length);

/* As ari_compress and ari_decompress.
 * They can also return ARI_MEMORY_LIMIT and ARI_IO_ERROR, and the second ARI_OUTPUT_LIMIT. */
ari_status ari_compress_with(const void *in, size_t in_length, void *out, size_t *out_length,
                             const ari_options *options);
ari_status ari_decompress_with(const void *in, size_t in_length, void *out, size_t *out_length,
                               const ari_options *options);

/* ---- Streaming ---- */

/* An encoder or a decoder. It holds about one block for each thread, however long the data is. */
typedef struct ari_stream ari_stream;

/* Your buffers. ari_code advances the pointers and reduces the lengths by what it has taken and
 * written. Between calls you can change all four, but input that was not taken must be given again. */
typedef struct ari_buffers {
    const uint8_t *next_in;
    size_t avail_in;
    uint8_t *next_out;
    size_t avail_out;
} ari_buffers;

typedef enum ari_action {
    /* More input may follow. */
    ARI_RUN = 0,
    /* For an encoder: end the block, so that all input so far can be decoded from the output so far.
     * It costs some compression. With parity, a decoder still waits for the rest of the last frame.
     * Repeat it until ARI_END, and then go on with any action. */
    ARI_FLUSH = 1,
    /* No input follows that in the buffers. Repeat it until ARI_END. */
    ARI_FINISH = 2
} ari_action;

/* Each makes a stream, with its own copy of the options.
 * Returns ARI_OK or ARI_BAD_ARGUMENT; for an encoder, also ARI_MEMORY_LIMIT, ARI_NO_MEMORY or
 * ARI_IO_ERROR. */
ari_status ari_encoder_new(ari_stream **stream, const ari_options *options);
ari_status ari_decoder_new(ari_stream **stream, const ari_options *options);

/* Frees a stream, whether it has ended or not. Its threads stop soon afterwards, so do not unload
 * the library once you have used threads. */
void ari_stream_free(ari_stream *stream);

/* Codes until the input is used up or the room is full. The bytes are those of the one-call
 * functions, however the input and the room are divided, unless you flush.
 *
 * An encoder gives most of its output when a block is full. A decoder gives no byte of a block
 * before all of it has passed its checksums, and gives all good blocks before it reports damage.
 * Its threads work on as many blocks as the input of one call holds. Input that is not .ari may be
 * the damaged start of a stream with parity, so without ARI_OPTION_SINGLE_STREAM it is refused only
 * after 8 MiB, or under ARI_FINISH.
 *
 * Returns
 *   ARI_OK            Call again: with more room if avail_out is 0, and otherwise with more input.
 *   ARI_END           The flush or the stream is complete, and all its output is written. Since
 *                     streams can be joined, a decoder ends only under ARI_FINISH, unless it has
 *                     ARI_OPTION_SINGLE_STREAM. A stream that has ended returns this again.
 *   ARI_NO_ROOM       There is output, but avail_out was 0, so nothing was done. Call again.
 *   ARI_BAD_ARGUMENT  Nothing was done. This includes ARI_FLUSH for a decoder, another action after
 *                     ARI_FINISH, and more input after ARI_FINISH has taken the last.
 *   any other         As for the one-call functions. It is final: later calls return it too. */
ari_status ari_code(ari_stream *stream, ari_buffers *buffers, ari_action action);

/* Returns one line of English on the stream's final failure, with details such as the place of the
 * damage or the memory that is needed. It is empty if there has been none, or `stream` is NULL.
 * The string lasts until the stream is freed. */
const char *ari_stream_message(const ari_stream *stream);

#ifdef __cplusplus
}
#endif

#endif
