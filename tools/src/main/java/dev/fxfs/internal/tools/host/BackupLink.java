package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.backup.BackupLag;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.replica.ReplicaLink;
import dev.fxfs.internal.store.portable.ReplicationSource;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A follower's way to a backup, which it lets go of between transfers. */
final class BackupLink implements ReplicaLink {
  private static final Logger LOG = LoggerFactory.getLogger("fxfs");

  /** The others may pass, as when a disk is plugged in again or a mount of the backup ends. */
  private static final Set<ErrorCode> PERMANENT =
      Set.of(ErrorCode.NOT_PERMITTED, ErrorCode.EXISTS, ErrorCode.TOO_NEW);

  /** Each transfer makes a dozen requests, which a provider bills. */
  private static final Duration S3_PAUSE = Duration.ofSeconds(10);

  private final BackupSender sender;
  private final Supplier<BackupDestination> open;
  private @Nullable BackupDestination opened;

  /** Null until a transfer has succeeded, and while the next is under way. */
  private volatile @Nullable Reached reached;

  private volatile long generation;
  private final AtomicLong sentBytes = new AtomicLong();

  /** The backup that was last brought up to date, and the volume's settings before that. */
  private record Reached(UUID destination, ByteBuffer settings) {}

  BackupLink(BackupSender sender, Supplier<BackupDestination> open) {
    this.sender = sender;
    this.open = open;
  }

  @Override
  public void connect() {
    if (opened == null && !isCurrent()) {
      reached = null;
      opened = open.get();
    }
  }

  @Override
  public boolean isCurrent() {
    Reached last = reached;
    return last != null
        && last.settings().equals(settings())
        && BackupLag.isCurrent(source(), last.destination());
  }

  @Override
  public boolean verifies() {
    return false;
  }

  @Override
  public long send(boolean verify, Runnable betweenSteps) {
    ByteBuffer settings = settings();
    reached = null;
    BackupDestination destination = opened == null ? open.get() : opened;
    opened = null;
    UUID uuid = destination.engine().info().uuid();
    Replicated sent =
        sender.send(destination, /* takeOver= */ false, verify, new Logging(betweenSteps));
    generation = sent.generation();
    sentBytes.addAndGet(sent.sentBytes());
    reached = new Reached(uuid, settings);
    return sent.repairedPages();
  }

  private ReplicationSource source() {
    return sender.engine().source(sender.volume());
  }

  private ByteBuffer settings() {
    return ByteBuffer.wrap(source().settings().encode());
  }

  @Override
  public Duration shortestPause() {
    return sender.address().requireBackup().inS3() ? S3_PAUSE : Duration.ZERO;
  }

  @Override
  public boolean isPermanent(FxfsException failure) {
    return PERMANENT.contains(failure.code())
        || !sender.engine().isWritable()
        || sender.engine().volumes().find(sender.volume()) == null;
  }

  @Override
  public long generation() {
    return generation;
  }

  @Override
  public long sentBytes() {
    return sentBytes.get();
  }

  @Override
  public void close() {
    try {
      if (opened != null) {
        opened.close();
      }
    } catch (FxfsException e) {
      LOG.debug("nothing was sent since it was opened", e);
    }
  }

  private record Logging(Runnable betweenSteps) implements Replicated.Listener {
    @Override
    public void progressed(long doneBytes, long totalBytes) {
      betweenSteps.run();
    }

    @Override
    public void warned(String message) {
      LOG.warn("replicating: {}", Printable.line(message));
    }
  }
}
