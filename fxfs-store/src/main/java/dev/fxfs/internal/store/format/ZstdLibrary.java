package dev.fxfs.internal.store.format;

import com.github.luben.zstd.util.Native;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;

/** Loads zstd-jni, which is optional, and which unpacks native code into a temporary file. */
public final class ZstdLibrary {
  private static volatile boolean loaded;

  private ZstdLibrary() {}

  /** Throws UNSUPPORTED, with the way out, unless zstd can be used. */
  public static void require() {
    if (loaded) {
      return;
    }
    try {
      Native.load();
      loaded = true;
    } catch (NoClassDefFoundError e) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED, "zstd needs the dependency com.github.luben:zstd-jni", e);
    } catch (LinkageError e) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED,
          "cannot load zstd; it needs a temporary directory ("
              + Printable.line(System.getProperty("java.io.tmpdir"))
              + ") that is writable and not noexec, which -Djava.io.tmpdir=DIR names to Java",
          e);
    }
  }
}
