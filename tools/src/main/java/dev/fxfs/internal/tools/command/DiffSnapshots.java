package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.portable.Diff;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.Locale;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Tells of each path in which two snapshots differ, and returns true.
 *
 * @param to null for the volume as it is now
 */
public record DiffSnapshots(VolumeChoice volume, String from, @Nullable String to)
    implements Request<Boolean> {

  @Override
  public Class<Boolean> resultType() {
    return Boolean.class;
  }

  @Override
  public boolean writes() {
    return false;
  }

  @Override
  public Boolean run(Host host, Consumer<Event> events) {
    if (to == null) {
      host.mounts().writeBackDirtyPages(host.nameOf(volume));
    }
    return host.withEngine(
        engine -> {
          boolean blobsDiffer =
              Diff.between(
                  engine.volumes(),
                  host.nameOf(volume),
                  from,
                  to,
                  volume.passphrase(),
                  line -> {
                    host.requireOpen();
                    events.accept(
                        new Event.Differs(
                            line.kind().name().toLowerCase(Locale.ROOT),
                            Printable.of(line.path()),
                            typeOf(line.type())));
                  });
          if (blobsDiffer) {
            events.accept(
                new Event.Warned(
                    "blobs may differ too, and are not listed; 'fxfs blob ls --snapshot' shows them"));
          }
          return true;
        });
  }

  /** In the words of {@code ls}. */
  private static String typeOf(ObjectKind kind) {
    return kind == ObjectKind.FILE ? "regular" : kind.name().toLowerCase(Locale.ROOT);
  }
}
