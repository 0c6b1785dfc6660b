/* Starts Python, or joins the one that the process runs, and imports the engine. */
#include <Python.h>
#include <dlfcn.h>
#include <signal.h>

#include "internal.h"

/* Python's functions are looked up at run time: linking to libpython would load a second one into a Python host. */
#define PY(name) ((__typeof__(&name))dlsym(RTLD_DEFAULT, #name))

extern char **environ;

/* Leaves `entry`, the address of the engine's step function, or else `problem`. */
static const char import_engine[] =
    "try:\n"
    "    import os, site, sys\n"
    "    folder = os.fsdecode(folder)\n"
    "    if not hosted:\n"
    "        sys.path[:0] = filter(None, os.environ.get('QAIS_PYTHONPATH', '').split(os.pathsep))\n"
    "    if folder and folder not in sys.path:\n"
    "        if not hosted:\n"
    "            sys.path.insert(0, folder)\n"
    "        site.addsitedir(folder)\n"
    "    from qais_hep._c_api._entry import connect\n"
    "    entry = connect(call_size, hosted)\n"
    "except BaseException as error:\n"
    "    problem = ' '.join(f'{sys.executable}: {type(error).__name__}: {error}'.split()).encode(errors='replace')\n";

static Step connect_engine(const char *site, bool hosted, Call *call) {
  PyGILState_STATE lock = PY(PyGILState_Ensure)();
  PyObject *names = PY(Py_BuildValue)("{sysisi}", "folder", site, "hosted", hosted, "call_size", (int)sizeof(Call));
  PyObject *done = names ? PY(PyRun_StringFlags)(import_engine, Py_file_input, names, names, NULL) : NULL;
  PyObject *entry = done ? PY(PyDict_GetItemString)(names, "entry") : NULL;
  PyObject *problem = done ? PY(PyDict_GetItemString)(names, "problem") : NULL;
  Step step = entry ? (Step)PY(PyLong_AsVoidPtr)(entry) : NULL;
  if (!step)
    refuse(call, QAIS_NO_ENGINE, "cannot import the engine with %s",
           problem ? PY(PyBytes_AsString)(problem) : PYTHON_NAME);
  PY(PyErr_Clear)();
  PY(Py_DecRef)(done);
  PY(Py_DecRef)(names);
  PY(PyGILState_Release)(lock);
  return step;
}

/* The isolated configuration ignores PYTHONHOME and its relatives, and leaves the locale, stdio and signals alone. */
static bool initialise(const char *python, Call *call) {
  PyPreConfig early;
  PY(PyPreConfig_InitIsolatedConfig)(&early);
  early.utf8_mode = 1;
  PyStatus status = PY(Py_PreInitialize)(&early);
  PyConfig config;
  PY(PyConfig_InitIsolatedConfig)(&config);
  if (!PY(PyStatus_Exception)(status)) status = PY(PyConfig_SetBytesString)(&config, &config.program_name, python);
  if (!PY(PyStatus_Exception)(status)) status = PY(Py_InitializeFromConfig)(&config);
  PY(PyConfig_Clear)(&config);
  if (PY(PyStatus_Exception)(status))
    return refuse(call, QAIS_NO_ENGINE, "cannot start %s: %s", python, status.err_msg ? status.err_msg : "it exited");
  return true;
}

/* The first import of the signal module takes Ctrl-C for Python, so it happens here, where it is undone. */
static bool initialise_without_signals(const char *python, Call *call) {
  struct sigaction action;
  sigset_t interrupt, mask;
  sigemptyset(&interrupt);
  sigaddset(&interrupt, SIGINT);
  pthread_sigmask(SIG_BLOCK, &interrupt, &mask);
  sigaction(SIGINT, NULL, &action);
  bool started = initialise(python, call);
  if (started) {
    PY(Py_DecRef)(PY(PyImport_ImportModule)("_signal"));
    PY(PyEval_SaveThread)();
  }
  sigaction(SIGINT, &action, NULL);
  pthread_sigmask(SIG_SETMASK, &mask, NULL);
  return started;
}

/* NumPy's BLAS sizes its thread pool from the environment as it loads; NumPy would set the last two itself. */
static char *const one_thread[] = {"OPENBLAS_NUM_THREADS=1", "MKL_NUM_THREADS=1", "OPENBLAS_MAIN_FREE=1",
                                   "GOTOBLAS_MAIN_FREE=1"};
enum { N_ADDED = sizeof one_thread / sizeof *one_thread };
static char **host_variables, **our_variables;

/* The whole array is swapped, and never freed, because setenv would pull it from under other threads' getenv. */
static void extend_environment(void) {
  size_t count = 0;
  while (environ && environ[count]) count++;
  if (!(our_variables = calloc(N_ADDED + count + 1, sizeof *environ))) return;
  for (size_t i = 0; i < N_ADDED + count; i++) our_variables[i] = i < N_ADDED ? one_thread[i] : environ[i - N_ADDED];
  host_variables = environ;
  environ = our_variables;
}

static void restore_environment(void) {
  if (!our_variables) return;
  if (environ == our_variables) {
    environ = host_variables;
    return;
  }
  /* A setenv has moved the array meanwhile, and may have freed the host's. */
  char **kept = environ;
  for (char **entry = environ; *entry; entry++) {
    bool added = false;
    for (int i = 0; i < N_ADDED; i++) added |= *entry == one_thread[i];
    if (!added) *kept++ = *entry;
  }
  *kept = NULL;
}

static bool is_our_version(Call *call) {
  char wanted[16];
  const char *found = PY(Py_GetVersion)();
  int length = snprintf(wanted, sizeof wanted, "%d.%d.", PY_MAJOR_VERSION, PY_MINOR_VERSION);
  return !strncmp(found, wanted, length) ||
         refuse(call, QAIS_NO_ENGINE, "this library needs " PYTHON_NAME ", but the process has Python %.*s; "
                "install qais-hep for that one", (int)strcspn(found, " "), found);
}

Step start_python(bool *hosted, Call *call) {
  char site[PATH_MAX], python[PATH_MAX];
  find_site(site);
  bool loaded = adopt_libpython();
  if (loaded && !is_our_version(call)) return NULL;
  if ((*hosted = loaded && PY(Py_IsInitialized)())) return connect_engine(site, true, call);

  if (!find_interpreter(site, python, call) || !(loaded || load_libpython(python, call))) return NULL;
  extend_environment();
  Step step = initialise_without_signals(python, call) ? connect_engine(site, false, call) : NULL;
  restore_environment();
  return step;
}

pid_t fork_hosted_python(void) {
  PyGILState_STATE lock = PY(PyGILState_Ensure)();
  PY(PyOS_BeforeFork)();
  pid_t pid = fork();
  int reason = errno;
  (pid ? PY(PyOS_AfterFork_Parent) : PY(PyOS_AfterFork_Child))();
  PY(PyGILState_Release)(lock);
  errno = reason;
  return pid;
}

void interrupt_hosted_python(void) { PY(PyErr_SetInterrupt)(); }
