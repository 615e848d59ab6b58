"""Compresses a UTF-8 text with a language model, restores it, and compares the size with level 9's.

    pip install torch 'transformers>=5.27'
    python language_model.py FILE [MODEL]

The decoder needs the encoder's logits to the last bit. So both sides run the network the same way,
a token at a time, and the code is checked in case the device or the library differs.
"""

import argparse
from pathlib import Path

import torch
from transformers import AutoModelForCausalLM, AutoTokenizer

import aricoder as ari


class LanguageModel:
    def __init__(self, name: str) -> None:
        self.tokenizer = AutoTokenizer.from_pretrained(name, split_special_tokens=True)
        self.network = AutoModelForCausalLM.from_pretrained(name).eval()
        self.end: int = self.tokenizer.eos_token_id
        self.cache = None

    @torch.inference_mode()
    def predict(self, history: list[int]) -> ari.Categorical:
        """The model of the next token. Call it for each prefix of a text in turn."""
        window = self.network.config.max_position_embeddings
        if not history or self.cache.get_seq_length() == window:
            self.cache, unseen = None, [self.end, *history[-window // 2 :]]
        else:
            unseen = history[-1:]
        output = self.network(torch.tensor([unseen]), cache=self.cache, use_cache=True)
        self.cache = output.cache
        return ari.Categorical.from_logits(output.logits[0, -1].float())

    def compress(self, text: str) -> bytes:
        encoder, history = ari.Encoder(checked=True), []
        tokens = self.tokenizer.encode(text, add_special_tokens=False, verbose=False)
        for token in [*tokens, self.end]:
            encoder.encode(token, self.predict(history))
            history.append(token)
        return encoder.finish()

    def decompress(self, code: bytes) -> str:
        decoder, history = ari.Decoder(code, checked=True), []
        while (token := decoder.decode(self.predict(history))) != self.end:
            history.append(token)
        decoder.finish()
        return self.tokenizer.decode(history, clean_up_tokenization_spaces=False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Compress a text with a language model.")
    parser.add_argument("file", type=Path)
    parser.add_argument("model", nargs="?", default="distilbert/distilgpt2", help="name or folder")
    arguments = parser.parse_args()

    original = arguments.file.read_bytes()
    model = LanguageModel(arguments.model)
    code = model.compress(original.decode())
    if model.decompress(code).encode() != original:
        raise SystemExit("the tokenizer does not give this text back")
    for name, packed in [(arguments.model, code), ("level 9", ari.compress(original, 9))]:
        bits = 8 * len(packed) / max(len(original), 1)
        print(f"{name}: {len(original)} to {len(packed)} bytes, {bits:.2f} bits a byte")
