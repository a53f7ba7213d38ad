package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.io.BufferedInputStream;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.security.GeneralSecurityException;
import java.util.UUID;
import java.util.function.LongConsumer;
import javax.crypto.Cipher;
import javax.crypto.CipherInputStream;
import javax.crypto.KeyGenerator;
import javax.crypto.SecretKey;
import javax.crypto.spec.IvParameterSpec;
import org.apache.commons.io.function.IOSupplier;
import org.jspecify.annotations.Nullable;

/** The bytes of an archive, from a file or a pipe. Open it once. */
public final class ArchiveInput implements AutoCloseable {
  private final InputStream raw;
  private final @Nullable FileChannel file;
  private final Path scratch;
  private final LongConsumer progress;
  private @Nullable FileChannel spool;
  private InputStream decoder = InputStream.nullInputStream();

  /**
   * The stream and the channel stay the caller's to close.
   *
   * @param file the channel of {@code raw}, if that can be read twice
   * @param scratch where a compressed archive from a pipe is kept until it is verified
   * @param progress is told how many bytes of the archive have been used
   */
  public ArchiveInput(
      InputStream raw, @Nullable FileChannel file, Path scratch, LongConsumer progress) {
    this.raw = raw;
    this.file = file;
    this.scratch = scratch;
    this.progress = progress;
  }

  /** The decompressed archive, for a caller that discards all of it if reading fails. */
  public InputStream open() throws IOException {
    return decompress(raw);
  }

  /**
   * The decompressed archive. A compressed one is read to its end first, since its checksum comes
   * last.
   */
  public InputStream openVerified() throws IOException {
    BufferedInputStream in = new BufferedInputStream(raw, Decompression.BUFFER_BYTES);
    if (!Decompression.isCompressed(in)) {
      return decompress(in);
    }
    IOSupplier<InputStream> fromStart = file == null ? spool(in) : rewinding(file);
    try (InputStream whole = Decompression.decompress(counted(fromStart.get()))) {
      whole.transferTo(OutputStream.nullOutputStream());
    }
    return decompress(fromStart.get());
  }

  private InputStream decompress(InputStream in) throws IOException {
    decoder = Decompression.decompress(counted(in));
    return decoder;
  }

  private IOSupplier<InputStream> rewinding(FileChannel channel) {
    return () -> {
      channel.position(0);
      return raw;
    };
  }

  /**
   * Copies a pipe to a temporary file. That file has no name and is encrypted, since the archive
   * may be meant for an encrypted volume.
   */
  private IOSupplier<InputStream> spool(InputStream in) {
    try {
      FileChannel copy =
          FileChannel.open(
              scratch.resolve(".fxfs-" + UUID.randomUUID()),
              StandardOpenOption.CREATE_NEW,
              StandardOpenOption.READ,
              StandardOpenOption.WRITE,
              StandardOpenOption.DELETE_ON_CLOSE);
      spool = copy;
      SecretKey key = KeyGenerator.getInstance("AES").generateKey();
      Cipher cipher = cipherOf(key);
      OutputStream out = Channels.newOutputStream(copy);
      byte[] bytes = new byte[Decompression.BUFFER_BYTES];
      for (int count = in.read(bytes); count > 0; count = in.read(bytes)) {
        out.write(cipher.update(bytes, 0, count));
      }
      return () ->
          new CipherInputStream(
              new BufferedInputStream(
                  Channels.newInputStream(copy.position(0)), Decompression.BUFFER_BYTES),
              cipherOf(key));
    } catch (IOException | GeneralSecurityException e) {
      throw new FxfsException(
          ErrorCode.IO,
          "cannot keep it in "
              + scratch
              + " until its checksum is verified; set TMPDIR, or name a file: "
              + e.getMessage(),
          e);
    }
  }

  /**
   * In counter mode, encrypting and decrypting are the same. The key is used for one stream only,
   * so the IV can be fixed.
   */
  private static Cipher cipherOf(SecretKey key) throws IOException {
    try {
      Cipher cipher = Cipher.getInstance("AES/CTR/NoPadding");
      cipher.init(Cipher.ENCRYPT_MODE, key, new IvParameterSpec(new byte[cipher.getBlockSize()]));
      return cipher;
    } catch (GeneralSecurityException e) {
      throw new IOException(e);
    }
  }

  private InputStream counted(InputStream in) {
    return new FilterInputStream(in) {
      private long doneBytes;

      @Override
      public int read(byte[] bytes, int offset, int length) throws IOException {
        int count = super.read(bytes, offset, length);
        doneBytes += Math.max(0, count);
        progress.accept(doneBytes);
        return count;
      }
    };
  }

  @Override
  public void close() throws IOException {
    decoder.close();
    if (spool != null) {
      spool.close();
    }
  }
}
