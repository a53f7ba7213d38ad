package dev.fxfs.internal.cluster.rpc;

import dev.fxfs.internal.cluster.kv.TlsFiles;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** A certificate authority for one test, run with OpenSSL in a directory that the test deletes. */
public final class Authority {
  public static final String EC_KEY =
      "genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out %s";

  private final Path directory;
  private int issued;

  public Authority(Path parent) {
    Programs.assumeInstalled("openssl");
    try {
      directory = Files.createTempDirectory(parent, "authority");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    openssl(EC_KEY.formatted("ca.key"));
    openssl("req -x509 -key ca.key -subj /CN=" + directory.getFileName() + " -days 2 -out ca.pem");
  }

  /** Files for a server at this address, which serve a client too. */
  public TlsFiles issue(String address) {
    return issue(address, EC_KEY);
  }

  /** The key is made by the given OpenSSL command, with {@code %s} for its file. */
  public TlsFiles issue(String address, String keyCommand) {
    String name = "holder" + issued++;
    openssl(keyCommand.formatted(name + ".key"));
    openssl(
        ("req -x509 -CA ca.pem -CAkey ca.key -key %1$s.key -subj /CN=%1$s -days 2 -out %1$s.pem"
                + " -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:%2$s")
            .formatted(name, address));
    return new TlsFiles(
        directory.resolve("ca.pem"),
        directory.resolve(name + ".pem"),
        directory.resolve(name + ".key"));
  }

  private void openssl(String arguments) {
    Programs.run(directory, "openssl " + arguments);
  }
}
