package dev.fxfs.internal.replica;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.FormatOptions;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.portable.Loss;
import dev.fxfs.internal.store.portable.VolumeSettings;
import java.time.InstantSource;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Reads a replica. No call disturbs its writer. */
public final class Replica {
  private Replica() {}

  /** Runs fsck's repair on a restored file system that lacks records, before it is made valid. */
  public interface Repairer {
    void repair(BlockDevice unfinished, String volume, List<Loss> losses);
  }

  /**
   * Reads the head alone.
   *
   * @throws FxfsException NOT_FOUND if no state has been published; NOT_FXFS, TOO_NEW or CORRUPT
   */
  public static ReplicaInfo describe(KvStore store) {
    return infoOf(published(store));
  }

  /**
   * Replaces what the device holds with a new file system that has the published state, in a volume
   * of its old name. If the head is unusable the device is not touched, and after any later failure
   * it holds no file system.
   *
   * @param format has no passphrase: an encrypted volume comes with its key
   */
  @CanIgnoreReturnValue
  public static ReplicaInfo restore(
      KvStore store,
      BlockDevice device,
      FormatOptions format,
      Options options,
      TransferProgress progress) {
    return build(store, device, format, options, progress, InstantSource.system(), null);
  }

  /** Like {@link #restore}, but goes on past damaged and missing pages. */
  @CanIgnoreReturnValue
  public static ReplicaInfo rescue(
      KvStore store,
      BlockDevice device,
      FormatOptions format,
      Options options,
      TransferProgress progress,
      Repairer repairer) {
    return build(store, device, format, options, progress, InstantSource.system(), repairer);
  }

  static ReplicaInfo build(
      KvStore store,
      BlockDevice device,
      FormatOptions format,
      Options options,
      TransferProgress progress,
      InstantSource clock,
      @Nullable Repairer repairer) {
    Engine.checkFormat(device.sizeBytes(), format);
    // Fails unless the name holds a replica, so that no pin is written under any other name.
    describe(store);
    try (Pin pin = new Pin(store, clock)) {
      pin.renew();
      Head head = published(store);
      ReplicaInfo info = infoOf(head);
      UnfinishedDevice unfinished = new UnfinishedDevice(device);
      Download download = new Download(store, head, pin, progress, repairer != null);
      try {
        Engine.format(unfinished, format, options);
        try (Engine engine = Engine.open(unfinished, options)) {
          download.into(engine);
        }
      } catch (FxfsException e) {
        throw explain(e, store.url(), info);
      }
      if (repairer != null && !download.isComplete()) {
        repairer.repair(unfinished, info.volume(), download.losses());
      }
      unfinished.finish();
      return info;
    }
  }

  private static FxfsException explain(FxfsException failure, ClusterUrl url, ReplicaInfo info) {
    return switch (failure.code()) {
      case CORRUPT -> failure.in(DamagedPageException.context(url));
      case NO_SPACE ->
          failure.in("the replica needs a device of up to " + (info.deviceBytes() >> 20) + " MiB");
      default -> failure;
    };
  }

  static Head published(KvStore store) {
    Head head = Head.read(store);
    if (head == null || head.published() == null) {
      throw new FxfsException(
          ErrorCode.NOT_FOUND,
          store.url()
              + (head == null
                  ? ": there is no replica of this name"
                  : ": the replica's first transfer has not finished"));
    }
    return head;
  }

  private static ReplicaInfo infoOf(Head head) {
    PublishedState published = Objects.requireNonNull(head.published());
    return new ReplicaInfo(
        published.fileSystem(),
        published.volume(),
        published.label(),
        published.generation(),
        published.taken(),
        published.deviceBytes(),
        published.state().storedBytes(),
        VolumeSettings.decode(published.settings()).key() != null,
        head.draft() != null || head.loose());
  }
}
