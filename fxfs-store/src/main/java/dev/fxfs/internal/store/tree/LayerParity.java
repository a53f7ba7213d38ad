package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.FailureDomains;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.Runs;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Which blocks of a layer file form a stripe, so that any one failure domain can be lost.
 *
 * <p>Stripe <i>r</i> has the file's <i>r</i>-th block in each domain, and one block of parity,
 * their XOR. The parity follows the file's last block in its object, and lies in domains that have
 * none of the file. So a file that is spread over many domains needs little of it, and a file
 * within one domain is mirrored.
 */
public final class LayerParity {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  private final FailureDomains domains;

  /** For each domain, the file's extents in it, in the order of the file. */
  private final Map<Long, List<Extent>> byDomain = new HashMap<>();

  private final Map<Long, Integer> blocksIn = new HashMap<>();
  private long fileBlocks;
  private int stripes;

  /** The layout of a file that is still empty. */
  public LayerParity(FailureDomains domains) {
    this.domains = domains;
  }

  /** The layout of a stored layer, or null if it has no parity. */
  public static @Nullable LayerParity of(ObjectRecord record, List<Extent> extents) {
    FailureDomains domains = FailureDomains.withRegions(record.metadata().device());
    if (domains == null) {
      return null;
    }
    LayerParity parity = new LayerParity(domains);
    Runs.within(extents, 0, BlockDevice.blocksFor(record.size()))
        .forEach(extent -> parity.add(extent, (block, stripe) -> {}));
    return parity;
  }

  /** The metadata of a layer's object that says that it has this parity. */
  public Metadata metadata() {
    return Metadata.untimed(0, 0, 0, 0, 0, domains.regionBlocks());
  }

  /** Told which stripe a block of the file belongs to. */
  public interface Member {
    void of(long fileBlock, int stripe);
  }

  /** Adds the file's next extent. */
  public void add(Extent extent, Member member) {
    for (long from = extent.start(); from < extent.end(); ) {
      long deviceBlock = extent.deviceBlock() + from - extent.start();
      long to = Math.min(extent.end(), from + domains.endOf(deviceBlock) - deviceBlock);
      long domain = domains.startOf(deviceBlock);
      byDomain.computeIfAbsent(domain, first -> new ArrayList<>()).add(extent.slice(from, to));
      int stripe = blocksIn.getOrDefault(domain, 0);
      while (from < to) {
        member.of(from++, stripe++);
      }
      blocksIn.put(domain, stripe);
      stripes = Math.max(stripes, stripe);
    }
    fileBlocks = extent.end();
  }

  public FailureDomains domains() {
    return domains;
  }

  /** How many blocks of parity the file needs. */
  public int stripes() {
    return stripes;
  }

  /** Where the parity ends in the object. */
  public long endBlock() {
    return fileBlocks + stripes;
  }

  /** Whether any of the file lies in the domain of this device block. */
  public boolean sharesDomainWith(long deviceBlock) {
    return byDomain.containsKey(domains.startOf(deviceBlock));
  }

  /** Computes a block of the file from the rest of its stripe. */
  byte[] reconstruct(RawFile file, long fileBlock) {
    int stripe = 0;
    for (Extent extent :
        Objects.requireNonNull(byDomain.get(domains.startOf(file.deviceBlockOf(fileBlock))))) {
      stripe += (int) Math.max(0, Math.min(fileBlock, extent.end()) - extent.start());
    }
    byte[] sum = new byte[BLOCK];
    xor(file.readBlock(fileBlocks + stripe), 0, sum);
    for (List<Extent> extents : byDomain.values()) {
      long other = blockOf(extents, stripe);
      if (other >= 0 && other != fileBlock) {
        xor(file.readBlock(other), 0, sum);
      }
    }
    return sum;
  }

  /** The blocks of parity, by their place in the object, whose stripe is unreadable or wrong. */
  List<Long> mismatches(RawFile file) {
    List<Long> wrong = new ArrayList<>();
    for (int stripe = 0; stripe < stripes; stripe++) {
      long parityBlock = fileBlocks + stripe;
      try {
        byte[] sum = file.readBlock(parityBlock);
        for (List<Extent> extents : byDomain.values()) {
          long block = blockOf(extents, stripe);
          if (block >= 0) {
            xor(file.readBlock(block), 0, sum);
          }
        }
        if (!Arrays.equals(sum, new byte[BLOCK])) {
          wrong.add(parityBlock);
        }
      } catch (FxfsException unreadable) {
        wrong.add(parityBlock);
      }
    }
    return wrong;
  }

  /** Adds the block at an offset of {@code from} to a stripe's sum. */
  public static void xor(byte[] from, int offset, byte[] sum) {
    for (int i = 0; i < BLOCK; i++) {
      sum[i] ^= from[offset + i];
    }
  }

  /** The file block that one domain has in a stripe, or -1. */
  private static long blockOf(List<Extent> extents, int stripe) {
    long left = stripe;
    for (Extent extent : extents) {
      if (left < extent.end() - extent.start()) {
        return extent.start() + left;
      }
      left -= extent.end() - extent.start();
    }
    return -1;
  }
}
