/* Compresses stdin to stdout, or with -d decompresses it.
 *
 *     cc filter.c $(pkg-config --cflags --libs ari) -o filter
 */
#include <ari.h>
#include <stdio.h>
#include <string.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

/* Returns NULL, or what went wrong. */
static const char *pump(ari_stream *stream) {
    static uint8_t in[1 << 16], out[1 << 16];
    ari_buffers buffers = {NULL, 0, NULL, 0};
    ari_status status = ARI_OK;
    while (status == ARI_OK) {
        if (buffers.avail_in == 0 && !feof(stdin)) {
            buffers.next_in = in;
            buffers.avail_in = fread(in, 1, sizeof in, stdin);
            if (ferror(stdin)) return "cannot read";
        }
        buffers.next_out = out;
        buffers.avail_out = sizeof out;
        status = ari_code(stream, &buffers, feof(stdin) ? ARI_FINISH : ARI_RUN);
        fwrite(out, 1, sizeof out - buffers.avail_out, stdout);
        if (fflush(stdout) != 0 || ferror(stdout)) return "cannot write";
    }
    return status == ARI_END ? NULL : ari_stream_message(stream);
}

int main(int argc, char **argv) {
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    int decompresses = argc > 1 && strcmp(argv[1], "-d") == 0;
    ari_stream *stream;
    ari_status status = (decompresses ? ari_decoder_new : ari_encoder_new)(&stream, NULL);
    const char *failure = status == ARI_OK ? pump(stream) : ari_message(status);
    if (failure) fprintf(stderr, "filter: %s\n", failure);
    ari_stream_free(stream);
    return failure ? 255 : 0;
}
