<?php

declare(strict_types=1);

use Illuminate\Contracts;
use Illuminate\Foundation;

require_once 'Illuminate/autoload.php';
require_once 'GuzzleHttp/autoload.php';

spl_autoload_register(function (string $class): void {
    $file = dirname(__DIR__).'/'.lcfirst(strtr($class, '\\', '/')).'.php';
    if (strpos($class, 'App\\') === 0) {
        require $file;
    }
});

$app = new Foundation\Application(dirname(__DIR__));
$app->singleton(Contracts\Http\Kernel::class, Foundation\Http\Kernel::class);
$app->singleton(Contracts\Console\Kernel::class, Foundation\Console\Kernel::class);
$app->singleton(Contracts\Debug\ExceptionHandler::class, Foundation\Exceptions\Handler::class);

return $app;
