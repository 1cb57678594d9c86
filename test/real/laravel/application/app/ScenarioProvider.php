<?php

declare(strict_types=1);

namespace App;

use Illuminate\Support\Facades\Artisan;
use Illuminate\Support\Facades\Route;
use Illuminate\Support\ServiceProvider;

/** Offers each method of Scenarios as a route, a command and a queued job. */
final class ScenarioProvider extends ServiceProvider
{
    public function boot(): void
    {
        Route::get('/{name}', fn (string $name) => response()->json(Scenarios::run($name, request('arguments'))));

        if ($this->app->runningInConsole()) {
            Artisan::command('scenario {name} {arguments}', function (): void {
                echo json_encode(Scenarios::run($this->argument('name'), $this->argument('arguments')));
            });
        }
    }
}
