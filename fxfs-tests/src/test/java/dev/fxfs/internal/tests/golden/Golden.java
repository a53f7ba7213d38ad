package dev.fxfs.internal.tests.golden;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Report;
import dev.fxfs.internal.s3.client.MemoryStorage;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Passphrase;
import dev.fxfs.internal.tests.faults.Mount;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.zip.GZIPInputStream;

/** Gives out copies of the golden files. */
final class Golden {
  static final List<String> IMAGES = List.of("layers", "crashed", "repaired");

  /** The passphrase with a combining mark and a line end, as a key file may have it. */
  static final String TYPED_PASSPHRASE = "gu" + (char) 0x308 + "lden\r\n";

  private static final byte[] ZEROS = new byte[BLOCK_BYTES];
  private static final Map<String, SimulatedDevice> UNPACKED = new ConcurrentHashMap<>();

  private Golden() {}

  static byte[] passphrase() {
    return Passphrase.canonical(TYPED_PASSPHRASE.getBytes(UTF_8));
  }

  static Engine open(BlockDevice device) {
    return Engine.open(device, Options.defaults().withBackground(false));
  }

  static SimulatedDevice image(String name) {
    return UNPACKED.computeIfAbsent(name, Golden::unpack).copy();
  }

  /** A copy in which all that was written to a range of bytes has turned into noise. */
  static SimulatedDevice garbled(SimulatedDevice intact, long offsetBytes, long lengthBytes) {
    SimulatedDevice device = intact.copy();
    for (long block : intact.writtenBlocks()) {
      long at = block * BLOCK_BYTES;
      if (at >= offsetBytes && at < offsetBytes + lengthBytes) {
        device.write(at, ByteBuffer.wrap(Mount.noise(BLOCK_BYTES, block)));
      }
    }
    device.flush();
    return device;
  }

  static List<String> listing(String name) {
    return new String(bytes(name + ".txt"), UTF_8).lines().toList();
  }

  /** Puts a dump into an empty name, which must be {@code golden}. */
  static KvStore load(String dump, KvStore store) {
    byte[] prefix = store.url().keyPrefix();
    try (InputStream in = unzip(dump + ".kv.gz")) {
      for (ByteReader rows = new ByteReader(in.readAllBytes()); rows.remaining() > 0; ) {
        byte[] key = rows.sized();
        byte[] value = rows.sized();
        assertThat(key).startsWith(prefix);
        store.run(kv -> kv.put(Arrays.copyOfRange(key, prefix.length, key.length), value));
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return store;
  }

  static MemoryStorage objects(String dump) {
    MemoryStorage storage = new MemoryStorage();
    try (InputStream in = unzip(dump + ".s3.gz")) {
      for (ByteReader rows = new ByteReader(in.readAllBytes()); rows.remaining() > 0; ) {
        storage.put(new String(rows.sized(), UTF_8), rows.sized());
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return storage;
  }

  static List<KvEntry> rowsOf(KvStore store) {
    List<KvEntry> rows = new ArrayList<>();
    List<KvEntry> page;
    do {
      byte[] from = rows.isEmpty() ? new byte[0] : KvKeys.after(rows.get(rows.size() - 1).key());
      page = store.transact(kv -> kv.scan(from, new byte[] {-1}, 64));
    } while (rows.addAll(page));
    return rows;
  }

  /** A hash of all keys and values. */
  static String fingerprint(KvStore store) {
    ByteWriter all = new ByteWriter(BLOCK_BYTES);
    rowsOf(store).forEach(row -> all.sized(row.key()).sized(row.value()));
    return sha256(all.toArray());
  }

  static void assertClean(SimulatedDevice device) {
    Report report = Fsck.check(device.readOnlyView(), Fsck.Options.defaults().withData(true));
    assertThat(report.isClean()).as("%s", report).isTrue();
  }

  static byte[] bytes(String file) {
    try (InputStream in = Golden.class.getResourceAsStream(folderOf(file) + file)) {
      return Objects.requireNonNull(in, file).readAllBytes();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  static String sha256(byte[] bytes) {
    try {
      return HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(bytes));
    } catch (NoSuchAlgorithmException e) {
      throw new AssertionError(e);
    }
  }

  static boolean isZeros(byte[] block) {
    return Arrays.equals(block, ZEROS);
  }

  private static String folderOf(String file) {
    if (file.startsWith("redundant.")) {
      return "/golden/feature-2/";
    } else if (file.startsWith("zstd-")) {
      return "/golden/feature-4/";
    } else if (file.startsWith("objects.")) {
      return "/golden/shared-feature-1/";
    } else if (file.startsWith("deleting.")) {
      return "/golden/shared-feature-4/";
    } else if (file.startsWith("device.")) {
      return "/golden/s3-device/";
    }
    return file.matches("(unfinished|torn|gathered|flags|backup)-.*")
        ? "/golden/feature-1/"
        : "/golden/v1/";
  }

  private static SimulatedDevice unpack(String name) {
    Map<Long, byte[]> blocks = new HashMap<>();
    long sizeBytes = 0;
    try (InputStream in = unzip(name + ".img.gz")) {
      byte[] block = new byte[BLOCK_BYTES];
      for (; in.readNBytes(block, 0, BLOCK_BYTES) > 0; sizeBytes += BLOCK_BYTES) {
        if (!isZeros(block)) {
          blocks.put(sizeBytes, block.clone());
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    SimulatedDevice device = new SimulatedDevice(sizeBytes);
    blocks.forEach((offset, block) -> device.write(offset, ByteBuffer.wrap(block)));
    device.flush();
    return device;
  }

  static InputStream unzip(String file) throws IOException {
    return new GZIPInputStream(new ByteArrayInputStream(bytes(file)));
  }
}
