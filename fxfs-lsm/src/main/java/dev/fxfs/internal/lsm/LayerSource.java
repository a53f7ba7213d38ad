package dev.fxfs.internal.lsm;

import java.util.function.Function;

/** The stored bytes of one layer file. Called from any thread, and from many at once. */
public interface LayerSource {
  long id();

  /** Exactly as many bytes as were written to the {@link LayerSink}. */
  long sizeBytes();

  /** Fills {@code into} from an offset of any alignment. */
  void read(long offsetBytes, byte[] into);

  /**
   * Reads a range and decodes it. {@code decode} throws unless the bytes pass their checksum, so a
   * source with redundancy can try other bytes for the same range.
   */
  default <T> T read(long offsetBytes, int length, Function<byte[], T> decode) {
    byte[] bytes = new byte[length];
    read(offsetBytes, bytes);
    return decode.apply(bytes);
  }

  /**
   * Called once, when a compaction has replaced the layer and its last reader is gone. It runs on
   * that reader's thread or inside {@link Merge#install}, so it must neither block nor throw.
   */
  void retire();
}
